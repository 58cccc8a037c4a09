# @package _global_
# Li et al. 2025: FuzzSCCM networks, their indices and 12 NMF states, compared between groups.
# The paper trains no classifier; logistic regression shows what its features are worth on unseen subjects.
defaults:
  - override /preprocess: li2025
  - override /features: [fuzzsccm, network, nmf_states]
  - override /model: logistic

bands: {beta: null, gamma: null}
window: {length: 10, overlap: 0}
features:
  network: {surrogates: short}
  nmf_states: {min_components: 12, max_components: 12}
  network_dispersion:  # the SCCM beside which the paper draws FuzzSCCM
    _target_: eegaware.features.network.Network
    measure: sccm
    options: {symbols: dispersion}
    surrogates: ${oc.select:features.network.surrogates,short}  # pruned as FuzzSCCM is, for a fair comparison
    statistics_only: true
  psd_ap:  # the anterior-posterior index of band power, to set beside that of the networks
    _target_: eegaware.features.network.power.PowerAP
    statistics_only: true
  k_sweep:  # alpha's LR at five values of FuzzSCCM's threshold k
    _target_: eegaware.features.network.sweep.KSweep
    statistics_only: true
statistics: true
