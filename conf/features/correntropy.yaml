# Spatiotemporal correntropy (SC) and neuromodulation intensity (NI) at rest, per case (Zhang et al. 2025).
correntropy:
  _target_: eegaware.features.correntropy.Correntropy
  bands: null  # null: all bands
  broadband: false  # also measure the cleaned signal as it is
  segment: 1.0  # seconds
  block: null  # segments that are compared with each other; null: 60, or 300 for the similarity split
  split: paper  # NI by the skewness of the background's samples (paper) or of its similarities (similarity)
  per_partner: false  # divide SC by channels - 1
  scales: [channel, region, brain]  # or four_regions, in which central and parietal are one
