# Nunez et al. 2025, the local-global cohort, which was cleaned automatically and without ICA.
# FIR filters stand in for its Butterworth filters, and our rejection of windows for its adaptive rejection of epochs.
defaults:
  - default
  - _self_

band_pass: {low: 0.5, high: 45}
sfreq: 250
blinks: {enabled: false}
