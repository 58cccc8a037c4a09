_target_: eegaware.models.trees.DocForest
trees: 2000
depth: 4
search:  # used when tuning.trials is above 0
  depth: {low: 2, high: 8}
