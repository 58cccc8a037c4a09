# Ge and Lin 2023. One band: broadband 0-64 Hz. Windows: 1000 samples (7.8125 s); the paper gives no overlap.
# It describes no preprocessing.
defaults:
  - unfiltered
  - _self_

sfreq: 128
