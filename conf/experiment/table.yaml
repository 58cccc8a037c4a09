# @package _global_
# The recommended recipe for a table of EEG features. Name its columns in features.table.columns.
defaults:
  - override /features: [table]
  - override /model: forest_ensemble
