# The signal as recorded, at the cohort's own rate. Mains and drift stay in, and a model may learn from them.
# A band from 0 to half the rate is the broadband signal: bands: {broadband: [0, 64]} at 128 Hz.
defaults:
  - default
  - _self_

notch: {enabled: false}
band_pass: {low: null, high: null}
sfreq: null
bad_channels: {enabled: false}
blinks: {enabled: false}
reject: {enabled: false}
reference: none
