_target_: eegaware.models.networks.connectome.Connectome
learning_rate: 0.03
filters: 32  # of each branch
dropout: 0.5
l2: 0.0
batches: 4  # an epoch is so many batches balanced by subject; null: every window once
averaging: true  # end on a running mean of the weights
mixup: 0.0  # mix windows and labels in pairs, in shares from Beta(mixup, mixup)
seeds: 1  # networks whose answers are averaged
stop_early: false  # false: train on the validation subjects too, for trainer.max_epochs
search:  # used when tuning.trials is above 0
  learning_rate: {low: 0.003, high: 0.1, log: true}
  dropout: {low: 0.1, high: 0.7}
