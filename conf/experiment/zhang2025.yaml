# @package _global_
# Zhang et al. 2025: correntropy at rest, with N1, MMN and evoked correntropy, into an SVM after MFFS.
# The paper selects among 102 features, and does not list them. Those that it reports come to 102: SC and NI in five bands and
# broadband, and ESC and ENI, in four regions and the whole brain; N1 and MMN at the eight electrodes that it names.
# Without oddball recordings, add 'features=[correntropy]'.
defaults:
  - override /preprocess: zhang2025
  - override /features: [correntropy, erp]
  - override /model: svm_mffs

features:
  correntropy: {broadband: true, scales: [four_regions, brain]}
  erp: {scales: [four_regions, brain], peaks_at: [F3, Fz, FC5, FC1, FC2, C3, Cz, C4]}
statistics: true
