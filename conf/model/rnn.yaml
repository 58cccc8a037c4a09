_target_: eegaware.models.networks.Recurrent
learning_rate: 0.0005
cell: rnn
filters: []  # convolutions before the recurrent layers
units: [128, 64]
dropout: [0.4, 0.3]
batch_norm: true
head: {units: 32, dropout: 0.2, batch_norm: false, l2: 0.0}
steps: bands  # what a time step is: bands, or consecutive windows
windows: 5  # the length of a sequence, with steps=windows
batches: null  # an epoch is so many batches balanced by subject; null: every window once
averaging: false  # end on a running mean of the weights
seeds: 1  # networks whose answers are averaged
stop_early: true  # false: train on the validation subjects too, for trainer.max_epochs
search:  # used when tuning.trials is above 0
  learning_rate: {low: 0.0001, high: 0.003, log: true}
  units.0: {choices: [32, 64, 128]}
  dropout.0: {low: 0.1, high: 0.7}
