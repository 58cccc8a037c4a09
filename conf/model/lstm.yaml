defaults: [rnn, _self_]
cell: lstm
