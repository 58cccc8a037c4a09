_target_: eegaware.models.networks.MLP
learning_rate: 0.001
layers:
  - {units: 128, dropout: 0.5, batch_norm: false, l2: 0.0}
  - {units: 64, dropout: 0.3, batch_norm: false, l2: 0.0}
batches: null  # an epoch is so many batches balanced by subject; null: every window once
averaging: false  # end on a running mean of the weights
seeds: 1  # networks whose answers are averaged
stop_early: true  # false: train on the validation subjects too, for trainer.max_epochs
search:  # used when tuning.trials is above 0
  learning_rate: {low: 0.0001, high: 0.003, log: true}
  layers.0.units: {choices: [64, 128, 256]}
  layers.0.dropout: {low: 0.1, high: 0.7}
