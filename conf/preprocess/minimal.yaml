# Filter, resample and re-reference, and no more. Only flat and NaN channels and stretches are dealt with.
defaults:
  - default
  - _self_

bad_channels: {enabled: false}
blinks: {enabled: false}
reject: {enabled: false}
