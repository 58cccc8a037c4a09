# @package _global_
# Nunez et al. 2025: meta-state dynamics of one minute into AdaBoost. States come from training subjects only.
# The minute is kept in 10 s windows, so that one artifact does not cost all of it.
# The paper works on electrodes. For its supplement on source regions (73 participants), set preprocess.source.forward
# and preprocess.source.parcellation.
defaults:
  - override /preprocess: nunez2025
  - override /features: [metastates]
  - override /model: adaboost
  - override /cv: leave_one_subject_out

bands: {gamma: null}
statistics: true
