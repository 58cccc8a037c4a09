# @package _global_
# Nunez et al. 2025, combined learning: train on half of each diagnosis in each data set, test on the rest, 100 times.
# The column site names the data set. A case gives 40 LDGD trials, or as many windows of rest; one with both gives both.
# Both data sets are cleaned alike, so that the cleaning does not tell them apart.
defaults:
  - override /preprocess: nunez2025_local_global
  - override /features: [metastates]
  - override /model: adaboost
  - override /cv: repeated_split_by_site

preprocess: {span: {first: 61.44}}
bands: {gamma: null}
window: {events: [LDGD], start: -0.2, stop: 1.336, first: 40, tasks: [rest, local_global]}
