metastates:
  _target_: eegaware.features.metastates.Metastates
  bands: null  # null: all bands
  states: pooled  # pooled: one set from all training subjects; per_class: a set per class, and every case scored against each
  cross_fits: null  # fits that each leave out a share of the subjects, so that no training case is scored against its own windows; null: 3 per_class, 1 (off) pooled
  graph_size: 1000  # data-driven windows in the group graph, an equal number from every subject
  runs: 100  # of Louvain's algorithm; the highest modularity wins
  min_share: 0.02  # a community with less of the graph is not a state; 0: keep all, as in the paper
  block: 60.0  # seconds that are z-scored, orthogonalised and cut into data-driven windows together
  rows_per_second: 10.0  # rows of the recurrence plot that are summed; null: all, as in the paper, and much slower
  unopposed: zero  # antagonism of a sample without a negative correlation: zero, or its highest correlation
  leap_size: false  # add the mean change of the network at a switch of state
