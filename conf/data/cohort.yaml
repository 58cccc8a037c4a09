path: null  # a cohort table (CSV, TSV, xlsx), a BIDS dataset, a folder per class; to predict, also one recording
columns:  # the header of each column; null: recognise it; '': there is none. For BIDS, a column or an entity such as task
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
  timeline: null
  since_injury: null  # for data.hours: the time from the injury to the first sample of the file
  withdrawal: null  # whether life support was withdrawn
  bad_channels: null
one_patient: null  # of a folder. true: all its files are one patient's; false: numbered files are never joined; null: the files decide
decisions: null  # your decisions on bad channels and spans: an edited copy of the decisions.csv that check writes
label_map: null  # label -> class, as in {MCS+: MCS, MCS-: MCS}; null as the class removes the label
order: null  # the classes from lowest to highest; null: the clinical order, or that of their numbers
hours: null  # visits by hours since the injury: [24,48] is 0-24 h and 24-48 h; [[18,24],[42,48]] names the periods
task_map: null  # task -> rest, oddball, commands or local_global, for tasks under other names; null leaves the task out
sfreq: null  # Hz, for files that state no rate, where the table gives none
channels: null  # the name of each signal in file order, for files without usable names
rename: null  # single channels, as in {X1: Fp1, DC01: trigger, O2: null}; a channel that is given a name counts as EEG
unit: null  # of the stored numbers: V, mV, uV, nV, or au if unknown; null: as the file states
encoding: null  # of a table that is neither UTF-8, UTF-16 nor Windows-1252, as in cp1250 or gb18030
on_error: stop  # stop, or skip: go on without unusable recordings and list them in the report
timeline:  # how to read the files in the cohort's `timeline` column
  time: null  # the header of the times; null: recognise it
  value: null  # the header of the labels, or the scale's name in annotations such as "RASS -2"
  missing: null  # codes for no value, as in [-1,0]; null: usual codes outside the scale; []: there are none
  lag: 0.0  # seconds by which the labels trail the EEG; they are moved that much earlier
  epoch: 30.0  # seconds per line of a hypnogram without times
  align: null  # null: by the recording's clock; time_of_day: ignoring dates; first_row or elapsed: from the file's start; uncropped: from before a FIF was cropped
  marks: null  # start or end: what a table's only column of times gives; null: by its header and the recording's length
  events: null  # texts that are events or remarks and never states, as in [Swallows,Moves]
