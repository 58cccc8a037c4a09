# Raveendran et al. 2025. Bands: delta, theta, alpha, beta and gamma, whose edges it does not give.
# Windows: 20 s (also 16 to 20 s), 50% overlap. Automatic detection stands in for its inspection by eye.
defaults:
  - default
  - _self_

span: {trim: 120}
notch: {frequency: 50}
band_pass: {low: 1, high: 48}
sfreq: 256
blinks: {enabled: false}
