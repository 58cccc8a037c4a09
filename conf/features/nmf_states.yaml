nmf_states:
  _target_: eegaware.features.nmf_states.NMFStates
  measure: fuzzsccm  # any feature of channel pairs: fuzzsccm, sccm, ccm, ste, pte, aec, wpli, dwpli, pli, plv or coherence
  bands: null  # null: all bands
  options: {}  # settings of that measure's own feature; where they and the bands are equal, the cache is shared
  min_components: 2  # BIC chooses in this range; Li et al. use 12
  max_components: 14
  max_correlation: 0.9  # a number of components is passed over if two of them correlate more than this
  sample_size: 1000  # windows that are factorised, an equal number from every subject
  burn_in: 200  # Gibbs sweeps that are thrown away
  draws: 200  # Gibbs sweeps that are averaged
