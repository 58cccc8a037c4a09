# Weighted symbolic mutual information of every channel pair (King et al. 2013).
wsmi:
  _target_: eegaware.features.wsmi.WSMI
  tau: 0.032  # seconds between the samples of a symbol; the signal is low-passed at 1 / (dimension x tau)
  dimension: 3  # samples in a symbol
  csd: true  # use current source density, given at least 16 electrodes with positions
