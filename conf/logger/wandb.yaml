_target_: eegaware.training.tracking.Wandb
project: eegaware
entity: null
group: null  # null: the model's name and a hash of the run
mode: null  # online or offline; null: as wandb is set up
