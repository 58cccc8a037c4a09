_target_: eegaware.compute.Dask
address: null  # of the scheduler, such as tcp://127.0.0.1:8786
timeout: 5  # seconds to wait for it
threads: 1  # for the kernels of each worker
