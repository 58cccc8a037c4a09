fuzzsccm:
  _target_: eegaware.features.connectivity.FuzzSCCM
  bands: null  # null: all bands
  dimension: 3  # samples in a delay vector (E)
  lag: 1  # samples between its coordinates (tau)
  exclusion: 0  # vectors at most this many samples apart in time are not neighbours
  horizon: 0  # estimate the driver this many samples later; negative: earlier
  score: paper  # paper: as Li et al. compute it; pooled: near 0 without coupling, and independent of other channels
  k: 0.5  # increments smaller than k standard deviations get a graded code; above 0, at most 1
