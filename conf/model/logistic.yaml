_target_: eegaware.models.logistic.Logistic
C: 0.25  # the inverse of the L2 penalty; a case counts as one sample, however many windows it has
search:  # used when tuning.trials is above 0
  C: {low: 0.001, high: 10.0, log: true}
