# @package _global_
# Zhang et al. 2025: correntropy at rest, with N1, MMN and evoked correntropy, into an SVM after MFFS.
# Without oddball recordings, add 'features=[correntropy]'.
defaults:
  - override /preprocess: zhang2025
  - override /features: [correntropy, erp]
  - override /model: svm_mffs

statistics: true
