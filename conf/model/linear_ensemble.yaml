defaults: [ensemble, _self_]
kernel: linear
ridges: [0.02, 0.1, 0.5]
rows: 1500
