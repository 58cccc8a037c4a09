_target_: eegaware.training.splits.LeaveOneSiteOut
validation: 0.15  # the share of the other subjects on which a network stops early
