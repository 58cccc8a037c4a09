_target_: torch.optim.Adam  # or any subclass of torch.optim.Optimizer; +optimizer.eps=1e-6 adds an argument
lr: null  # null: model.learning_rate
weight_decay: 0.0
