_target_: eegaware.models.trees.AdaBoost
trees: 500
splits: 10  # at most, in each tree
learning_rate: 0.1
search:  # used when tuning.trials is above 0
  splits: {low: 1, high: 10}
  learning_rate: {low: 0.01, high: 1.0, log: true}
