_target_: eegaware.models.networks.signal.EEGNet
learning_rate: 0.001
filters: 8
depth: 2  # spatial filters for each temporal one
kernel: 0.5  # seconds
crop: 2.0  # seconds of a window, taken at random in training
dropout: 0.25
channel_dropout: 0.0
batches: 16  # an epoch is so many batches balanced by subject; null: every window once
averaging: true  # end on a running mean of the weights
seeds: 1  # networks whose answers are averaged
stop_early: false  # false: train on the validation subjects too, for trainer.max_epochs
search:  # used when tuning.trials is above 0
  learning_rate: {low: 0.0005, high: 0.01, log: true}
  dropout: {low: 0.1, high: 0.5}
