# @package _global_
# Nunez et al. 2025, the Paris cohort: meta-state dynamics of the first 40 usable LDGD trials of the local-global task.
# Set window.events to your code for the first tone of such a series. If the code marks the fifth tone, which comes
# 0.6 s later, also set window.start=-0.8 and window.stop=0.736.
defaults:
  - override /preprocess: nunez2025_local_global
  - override /features: [metastates]
  - override /model: adaboost
  - override /cv: leave_one_subject_out

bands: {gamma: null}
window: {events: [LDGD], start: -0.2, stop: 1.336, first: 40, tasks: [local_global]}
statistics: true
