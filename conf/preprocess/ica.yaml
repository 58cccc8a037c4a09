# The default with ICA and ICLabel ahead of the blink correction. Needs the extra "ica".
defaults:
  - default
  - _self_

ica: {enabled: true}
