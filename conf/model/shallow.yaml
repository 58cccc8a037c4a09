_target_: eegaware.models.networks.signal.Shallow
learning_rate: 0.001
filters: 40
kernel: 0.1  # seconds, as are pool, stride and crop
pool: 0.3
stride: 0.06
crop: 2.0  # of a window, taken at random in training
dropout: 0.5
channel_dropout: 0.0
batches: 16  # an epoch is so many batches balanced by subject; null: every window once
averaging: true  # end on a running mean of the weights
seeds: 1  # networks whose answers are averaged
stop_early: false  # false: train on the validation subjects too, for trainer.max_epochs
search:  # used when tuning.trials is above 0
  learning_rate: {low: 0.0002, high: 0.005, log: true}
  channel_dropout: {low: 0.0, high: 0.3}
