# Columns of the cohort table. Beside EEG features, the run also measures what the EEG adds to them.
clinical:
  _target_: eegaware.features.clinical.Clinical
  columns: [age]  # such as [age,aetiology]
  categories: []  # those of the columns whose numbers are codes; sex, site and aetiology always are
