pli:
  _target_: eegaware.features.connectivity.PLI
  bands: null  # null: all bands
