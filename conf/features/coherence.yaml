coherence:
  _target_: eegaware.features.connectivity.Coherence
  bands: null  # null: all bands
