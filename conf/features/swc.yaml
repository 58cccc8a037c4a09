swc:
  _target_: eegaware.features.swc.SWC
  measure: aec  # aec, wpli, dwpli, pli, fuzzsccm, sccm or ccm
  bands: null  # null: all bands
  options: {}  # settings of that measure's own feature; where they and the bands are equal, the cache is shared
