_target_: eegaware.models.networks.connectome.Connectome
learning_rate: 0.1
filters: 32  # of each branch
dropout: 0.5
batches: 8  # an epoch is so many batches balanced by subject; null: every window once
averaging: true  # end on a running mean of the weights
seeds: 1  # networks whose answers are averaged
stop_early: false  # false: train on the validation subjects too, for trainer.max_epochs
search:  # used when tuning.trials is above 0
  learning_rate: {low: 0.02, high: 0.2, log: true}
  dropout: {low: 0.1, high: 0.7}
