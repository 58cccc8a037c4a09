_target_: eegaware.models.svm.SVM
C: 1.0
search:  # used when tuning.trials is above 0
  C: {low: 0.1, high: 100.0, log: true}
