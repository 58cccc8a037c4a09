# Columns of the cohort table that hold features of the EEG. Without features of recordings, no `path` is needed.
table:
  _target_: eegaware.features.table.TableFeatures
  columns: []  # headers or patterns, such as ['delta *',entropy]; a pattern passes over labels, identifiers and clinical facts
  exclude: []  # headers or patterns to leave out
  categories: []  # those of the columns whose numbers are codes
  ranks: true  # a model sees each number by its rank among the training values; false: as a z-score
