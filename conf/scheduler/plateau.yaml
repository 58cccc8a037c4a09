# It watches the validation subjects. A network that has none keeps its learning rate.
_target_: torch.optim.lr_scheduler.ReduceLROnPlateau  # or any subclass of LRScheduler
factor: null  # null: trainer.lr_factor
patience: null  # null: trainer.lr_patience
