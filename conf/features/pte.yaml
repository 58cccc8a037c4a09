pte:
  _target_: eegaware.features.connectivity.PTE
  bands: null  # null: all bands
  bins: 8  # of the phase
  delay: null  # how many samples ahead the phase is predicted; null: half a cycle of the driven channel
