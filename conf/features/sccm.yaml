sccm:
  _target_: eegaware.features.connectivity.SCCM
  bands: null  # null: all bands
  dimension: 3  # samples in a delay vector (E)
  lag: 1  # samples between its coordinates (tau)
  exclusion: 0  # vectors at most this many samples apart in time are not neighbours
  horizon: 0  # estimate the driver this many samples later; negative: earlier
  symbols: ordinal  # ordinal: Ge and Lin; dispersion: Gu et al., with which Li et al. compare (reconstructed)
  classes: 6  # of a dispersion pattern
