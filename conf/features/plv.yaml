plv:
  _target_: eegaware.features.connectivity.PLV
  bands: null  # null: all bands
