_target_: eegaware.models.networks.custom.Custom
module:  # any torch module and its arguments; it is also given the sizes that its constructor names
  _target_: torch.nn.Linear
learning_rate: 0.003
batches: null  # an epoch is so many batches balanced by subject; null: every window once
averaging: false  # end on a running mean of the weights
seeds: 1  # networks whose answers are averaged
stop_early: true  # false: train on the validation subjects too, for trainer.max_epochs
search:  # used when tuning.trials is above 0
  learning_rate: {low: 0.0001, high: 0.01, log: true}
