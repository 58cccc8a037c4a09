# @package _global_
# The recommended recipe: families that see different things, blended inside the training subjects.
defaults:
  - override /features: [covariance, coherency, spectrum, fuzzsccm, aec, wpli, wsmi, markers]
  - override /model: linear_ensemble

features_on_request: [fuzzsccm, aec, wpli, wsmi, markers]  # used only if the command names or sets them
features:
  covariance: {edges: [1, 2, 4, 6, 8, 10, 13, 20, 30, 45], max_channels: 32}
  # A family of its own, so that it is not lost among the channels: it holds where single electrodes fail.
  pooled_spectrum: {_target_: eegaware.features.spectrum.Spectrum, per_channel: false}
