# For a state that changes within a recording, on one channel or many. No window is compared with the rest of
# its recording, so bursts, suppression, arousal and induction all stay.
defaults:
  - default
  - _self_

notch: {enabled: false}  # the band-pass removes the mains
band_pass: {low: 0.5, high: 48}  # flat up to 47 Hz
sfreq: 125
blinks: {enabled: false}
reject: {rules: gross}
reference: auto
