defaults: [rnn, _self_]
cell: lstm
filters: [64, 128]
units: [64, 32]
dropout: [0.3, 0.2]
batch_norm: false  # of the recurrent layers; the convolutions always have it
