# @package _global_
# Raveendran et al. 2025: wPLI and AEC into the paper's best network. As there, sliding-window correlations are
# compared between groups, and the network does not see them.
# Its best accuracies are at window.length=16 (AEC) and 17 (both).
# All seven networks: add -m model=mlp1,mlp2,mlp3,rnn,lstm,gru,cnn_lstm
defaults:
  - override /preprocess: raveendran2025
  - override /features: [wpli, aec, swc]
  - override /model: mlp2

window: {length: 20, overlap: 0.5}
features:
  swc: {statistics_only: true}
  swc_wpli: {_target_: eegaware.features.swc.SWC, measure: wpli, statistics_only: true}
  swc_pli: {_target_: eegaware.features.swc.SWC, measure: pli, statistics_only: true}
statistics: true
