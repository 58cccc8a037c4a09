ccm:
  _target_: eegaware.features.connectivity.CCM
  bands: null  # null: all bands
  dimension: 3  # samples in a delay vector (E)
  lag: 1  # samples between its coordinates (tau)
  exclusion: 0  # vectors at most this many samples apart in time are not neighbours
  horizon: 0  # estimate the driver this many samples later; negative: earlier; oldest: (1 - dimension) x lag, as Ge and Lin
  normalise: true  # false: the weights need not sum to 1, as in the CCM that Li et al. compare with
