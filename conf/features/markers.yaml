# The 17 resting markers of the DoC-Forest (Engemann et al. 2018).
markers:
  _target_: eegaware.features.markers.Markers
  bands: paper  # paper: edges at 1, 4, 8, 12, 30 and 45 Hz; run: the bands of the run
  absolute_power: true  # switch off where recordings differ in unit or gain
  per_channel: false  # add each channel's value to the means and SDs over channels
  tau: 0.032  # seconds between the samples of a symbol, for permutation entropy and wSMI
  dimension: 3  # samples in a symbol
  csd: true  # wSMI on current source density, given at least 16 electrodes with positions
