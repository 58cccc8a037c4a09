_target_: eegaware.models.ensemble.Ensemble
kernel: rbf  # or linear
ridges: [0.003, 0.03, 0.3]  # each family takes the best, by leaving out one training subject at a time
width: 1.0  # of the kernel, in mean squared distances between windows
weight_spread: 0.5  # the prior SD of a family's log weight; near 0 gives a plain average
rows: 3000  # training windows at most, taken evenly from all cases; time grows with its cube
search:  # used when tuning.trials is above 0
  width: {low: 0.25, high: 8.0, log: true}
