max_epochs: 50
batch_size: 32  # for each device
patience: 10  # epochs without a better validation loss before training stops
lr_patience: 4  # epochs without one before the learning rate falls
lr_factor: 0.5
memory_mb: 600  # for the training windows of a fold; beyond it, long recordings are thinned evenly
accelerator: cpu
devices: 1  # more than one: distributed data parallel
callbacks: []  # Lightning callbacks, such as [{_target_: my_package.MyCallback}]
