defaults: [mlp1, _self_]
layers:
  - {units: 256, dropout: 0.4, batch_norm: true, l2: 0.0}
  - {units: 128, dropout: 0.4, batch_norm: true, l2: 0.001}
  - {units: 64, dropout: 0.3, batch_norm: false, l2: 0.001}
