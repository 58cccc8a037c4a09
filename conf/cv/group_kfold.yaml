_target_: eegaware.training.splits.GroupKFold
folds: 5
repeats: 1
validation: 0.15  # the share of the other subjects on which a network stops early
