path: null  # a cohort table (CSV, TSV, xlsx), a BIDS dataset, a folder per class; to predict, also one recording
columns:  # the header of each column; null: recognise it; '': there is none. For BIDS only label and site
  subject: null
  path: null
  label: null
  visit: null
  site: null
  task: null
  start: null
  stop: null
  sfreq: null
  channels: null
  unit: null
label_map: null  # label -> class, as in {MCS+: MCS, MCS-: MCS}; null as the class removes the label
task_map: null  # task -> rest or oddball, for tasks under other names; null leaves the task out
sfreq: null  # Hz, for files that state no rate, where the table gives none
channels: null  # the name of each signal in file order, for files without usable names
unit: null  # of the stored numbers: V, mV, uV, nV, or au if unknown; null: as the file states
encoding: null  # of a table that is neither UTF-8, UTF-16 nor Windows-1252, as in cp1250 or gb18030
on_error: stop  # stop, or skip: go on without unusable recordings and list them in the report
