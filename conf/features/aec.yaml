aec:
  _target_: eegaware.features.connectivity.AEC
  bands: null  # null: all bands
  orthogonalize: false  # true: first remove what two channels share at zero lag (volume conduction)
