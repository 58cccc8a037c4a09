# Spectral exponent, dominant peak, alpha ratio, Lempel-Ziv complexity, suppression, and a network's graph measures.
background:
  _target_: eegaware.features.background.Background
  measure: dwpli  # the network's edges: dwpli, wpli, pli, aec or wsmi; null: no network
  bands: null  # of the network; null: all bands
  options: {}  # settings of that measure's own feature
  cost: 0.3  # share of the edges that the graph keeps, strongest first
  max_channels: 64  # for the network, a denser cap is thinned to this many electrodes; null keeps all
