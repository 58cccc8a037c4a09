ste:
  _target_: eegaware.features.connectivity.STE
  bands: null  # null: all bands
  dimension: 3  # samples in an ordinal pattern, from 2 to 4
  lag: 1  # samples between them
  delay: 1  # how many samples ahead the pattern is predicted
