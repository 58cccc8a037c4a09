swc:
  _target_: eegaware.features.swc.SWC
  measure: aec  # any feature of channel pairs: fuzzsccm, sccm, ccm, ste, pte, aec, wpli, dwpli, pli, plv or coherence
  bands: null  # null: all bands
  options: {}  # settings of that measure's own feature; where they and the bands are equal, the cache is shared
