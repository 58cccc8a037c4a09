# The default with ICA and ICLabel ahead of the blink correction.
defaults:
  - default
  - _self_

ica: {enabled: true}
