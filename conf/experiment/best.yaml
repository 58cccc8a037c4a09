# @package _global_
# The recommended recipe: families that see different things, blended inside the training subjects.
defaults:
  - override /features: [covariance, fuzzsccm, aec, wpli, wsmi, markers]
  - override /model: ensemble
