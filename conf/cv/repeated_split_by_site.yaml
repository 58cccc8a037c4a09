_target_: eegaware.training.splits.RepeatedSplitBySite
repeats: 100
test_share: 0.5  # of each class at each site
validation: 0.15  # the share of the other subjects on which a network stops early
