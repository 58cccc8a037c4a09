dwpli:
  _target_: eegaware.features.connectivity.DWPLI
  bands: null  # null: all bands
  segment: 1.0  # seconds that count as one observation
