_target_: torch.optim.lr_scheduler.CosineAnnealingLR
T_max: null  # null: trainer.max_epochs
eta_min: 0.0
