# @package _global_
# Table 6 of Zhang et al. 2025: resting features alone, evoked features alone and both, without and with MFFS.
# It is a sweep of six runs, so it needs -m: eegaware train -m experiment=zhang2025_table6
defaults:
  - zhang2025
  - _self_

statistics: false
hydra:
  sweeper:
    params:
      model: svm,svm_mffs
      features: "[correntropy],[erp],[correntropy,erp]"
