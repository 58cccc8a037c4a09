# Nunez et al. 2025, the resting-state cohort. Bands: delta 1-4, theta 4-8, alpha 8-13, beta 13-30 Hz.
# Windows: one of 60 s. The paper works on electrodes; 90 source regions are a supplement on 73 participants.
# FIR filters stand in for its Butterworth filters, and automatic detection for its inspection by eye.
defaults:
  - default
  - _self_

span: {first: 60}
notch: {frequency: 50}
band_pass: {low: 0.5, high: 100}
sfreq: 250
ica: {enabled: true}
blinks: {enabled: false}
