wpli:
  _target_: eegaware.features.connectivity.WPLI
  bands: null  # null: all bands
