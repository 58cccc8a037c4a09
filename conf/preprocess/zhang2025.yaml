# Zhang et al. 2025. Bands: delta 1-4, theta 4-8, alpha 8-13, beta 13-30, gamma 30-45 Hz.
# Windows: none, it measures whole recordings. The erp feature applies its 1-30 Hz filter to oddball recordings.
# FIR filters stand in for its Butterworth filters, and automatic detection for its inspection by eye.
defaults:
  - default
  - _self_

band_pass: {low: 0.1, high: 45}
sfreq: 500
ica: {enabled: true}
blinks: {enabled: false}
