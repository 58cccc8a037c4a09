_target_: eegaware.training.splits.LeaveOneSubjectOut
validation: 0.15  # the share of the other subjects on which a network stops early
