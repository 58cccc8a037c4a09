_target_: torch.optim.SGD
lr: null  # null: model.learning_rate
momentum: 0.9
nesterov: false
weight_decay: 0.0
