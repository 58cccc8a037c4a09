# @package _global_
# The recommended network: a branch for each kind of input, trained on batches balanced by subject.
defaults:
  - best
  - override /model: connectome
