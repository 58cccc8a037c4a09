# Li et al. 2025. Bands: delta 1-4, theta 4-8, alpha 8-13 Hz. Windows: 10 s, no overlap.
# The paper inspects channels by eye, and gives no ICLabel probability.
defaults:
  - default
  - _self_

span: {central: 300}
band_pass: {low: 1, high: 30}
sfreq: 100
ica: {enabled: true, method: fastica}
blinks: {enabled: false}
reject: {enabled: false}
reference: none  # the paper keeps the recording's mastoid reference
