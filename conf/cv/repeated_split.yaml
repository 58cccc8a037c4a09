_target_: eegaware.training.splits.RepeatedSplit
repeats: 100
test_share: 0.5
validation: 0.15  # the share of the other subjects on which a network stops early
