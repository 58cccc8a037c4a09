defaults: [cpu, _self_]
devices: 2  # CPU processes; add trainer.accelerator=gpu for GPUs
