# N1, mismatch negativity, ESC and ENI of the recordings whose task is oddball (Zhang et al. 2025).
erp:
  _target_: eegaware.features.erp.ERP
  standard: standard  # an event code, such as 1, or a list of them
  deviant: deviant
  band: [1.0, 30.0]  # Hz; null: the cleaned signal as it is
  epoch: [-0.1, 0.4]  # seconds; the part before the tone is the baseline
  n1: [0.07, 0.18]  # where the trough of the standard response is sought
  mmn: [0.1, 0.3]  # and that of deviant minus standard
  p3: [0.25, 0.7]  # where the test of a single patient seeks a peak of deviant minus standard
  reject: 75.0  # uV from the baseline on any channel (7.5 robust SDs where the unit is unknown); null: keep all
  keep_share: 0.5  # the limit rises for a case until this share of its epochs stays; 0: never, as in the paper
  min_epochs: 10  # of each kind, after rejection, for the values; the test of a single patient needs 3
  wavelet: rbio6.8  # null: no wavelet filter
  keep_below: 12.5  # Hz; finer scales stay only where they stand above the noise
  segment: 1.0  # seconds from each tone, for ESC and ENI
  block: null  # segments that are compared with each other; null: 60, or 300 for the similarity split
  split: paper  # ENI by the skewness of the background's samples (paper) or of its similarities (similarity)
  per_partner: false  # divide ESC by channels - 1
  scales: [channel, region, brain]  # or four_regions, in which central and parietal are one
  peaks_at: null  # electrodes for N1 and MMN in place of the scales, such as [Fz, Cz]
