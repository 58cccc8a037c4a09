# @package _global_
# Ge and Lin 2023: SCCM beside CCM on unfiltered windows of 1000 samples, compared between groups.
# The paper trains no classifier. Unfiltered signals carry mains noise: read the confound check.
defaults:
  - override /preprocess: ge2023
  - override /features: [sccm, ccm]
  - override /model: logistic

bands: {delta: null, theta: null, alpha: null, beta: null, gamma: null, broadband: [0, 64]}
window: {length: 7.8125, overlap: 0}
features:
  ccm: {horizon: oldest}  # the paper's CCM estimates a vector's first coordinate; its SCCM, the whole vector
statistics: true
