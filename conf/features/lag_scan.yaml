# Per case and ordered pair: the lag at which a cross map peaks, and its score if that supports the direction.
lag_scan:
  _target_: eegaware.features.network.lags.Lags
  measure: ccm  # ccm, sccm or fuzzsccm
  bands: null  # null: all bands
  options: {}  # settings of that measure's own feature, but for its horizon
  max_lag: 0.1  # seconds, either way
