_target_: eegaware.training.tracking.Logger
