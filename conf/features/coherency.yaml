# The matrix logarithm of complex coherency, in narrow bands.
coherency:
  _target_: eegaware.features.coherency.Coherency
  edges: [1, 2, 4, 6, 8, 10, 13, 20, 30, 45]  # Hz; cut to the range of the run's bands
  shrinkage: 0.02  # the weight of the identity
  max_channels: 32  # a denser cap is thinned to evenly spread electrodes; null: all
