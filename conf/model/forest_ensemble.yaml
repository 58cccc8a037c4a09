_target_: eegaware.models.forest_ensemble.ForestEnsemble
trees: 250  # in each of two forests: a random forest, and extremely randomised trees
leaf: 2  # the fewest cases in a leaf
ridge: 0.5  # the penalty of the ridge regressions, of which each feature family has one
weight_spread: 1.0  # the prior SD of a member's log weight; near 0, the forests keep most of it
rows: 3000  # training windows at most, taken evenly from all cases
search:  # used when tuning.trials is above 0
  leaf: {low: 1, high: 10}
  ridge: {low: 0.01, high: 2.0, log: true}
