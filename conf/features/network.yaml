network:
  _target_: eegaware.features.network.Network
  measure: fuzzsccm  # any feature of channel pairs: fuzzsccm, sccm, ccm, ste, pte, aec, wpli, dwpli, pli, plv or coherence
  bands: null  # null: all bands
  options: {}  # settings of that measure's own feature; where they and the bands are equal, the cache is shared
  cost: 0.1  # share of the edges that are kept, strongest first
  relative: [alpha, delta]  # relative LR is the first band's LR over the second's
  surrogates: null  # first drop edges that do not beat shifted drivers: long (circular shifts) or short (3-100 samples, as Li et al.)
  surrogate_count: 50  # shifts per window
  permutations: 1000  # of the test between observed and surrogate scores
  alpha: 0.05  # its significance level
