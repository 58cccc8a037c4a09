_target_: eegaware.compute.Local
workers: null  # processes for recordings and folds, the main one included; null: one for each core, up to 8
threads: null  # the budget that all workers share; null: every core
