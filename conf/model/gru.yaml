defaults: [rnn, _self_]
cell: gru
