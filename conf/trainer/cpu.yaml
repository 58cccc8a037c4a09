max_epochs: 50
batch_size: 32  # for each device
patience: 10  # epochs without a better validation loss before training stops
lr_patience: 4  # epochs without one before the learning rate falls
lr_factor: 0.5
memory_mb: 600  # for the training windows of a fold; beyond it, long recordings are thinned evenly
accelerator: cpu
devices: 1  # more than one: distributed data parallel
callbacks: []  # Lightning callbacks, such as [{_target_: my_package.MyCallback}]
precision: 32-true  # as in Lightning, like the next three: bf16-mixed, 16-mixed, 64-true
gradient_clip_val: null
gradient_clip_algorithm: norm  # or value
accumulate_grad_batches: 1
label_smoothing: 0.0
loss: null  # a torch module, such as {_target_: torch.nn.MSELoss}; null: cross-entropy, or Huber's loss for a number
augment: []  # torch modules that change each training batch, such as [{_target_: torch.nn.Dropout1d, p: 0.1}]
sampler: null  # a torch Sampler of the training windows; null: as model.batches says
num_workers: 0  # processes that load batches, for each fold that is training
