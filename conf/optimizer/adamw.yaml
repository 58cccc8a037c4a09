_target_: torch.optim.AdamW
lr: null  # null: model.learning_rate
weight_decay: 0.01
