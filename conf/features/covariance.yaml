# Shrunk band covariances in the tangent space at the training subjects' Riemannian mean.
covariance:
  _target_: eegaware.features.covariance.Covariance
  bands: null  # null: all bands
  edges: null  # Hz; with bands=null, narrow bands between these in place of the run's
  shrinkage: 0.01  # the weight of the scaled identity
  normalize: total  # by the window's trace over all bands (total), by each band's trace (band), or none
  max_channels: 64  # a denser cap is thinned to evenly spread electrodes; null: all
