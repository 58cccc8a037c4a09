defaults:
  - _self_
  - data: cohort
  - preprocess: default
  - features: [aec, wpli, fuzzsccm]
  - model: mlp2
  - cv: group_kfold
  - trainer: cpu
  - optimizer: adam
  - scheduler: plateau
  - logger: csv
  - compute: local
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

target: class  # class; ordinal: ordered classes; number: a score or an index
scale: null  # the ends of a number's scale, such as [0,23]: no label or interval may pass them
seed: 0
output_dir: null  # null: a folder under runs/, named after the settings and the data
cache_dir: cache

bands:  # Hz; bands.gamma=null leaves one out, '+bands.sigma=[12,16]' adds one
  delta: [1, 4]
  theta: [4, 8]
  alpha: [8, 13]
  beta: [13, 30]
  gamma: [30, 45]
window:
  length: 10  # seconds
  overlap: 0.5  # a share of the window
  events: null  # event codes, such as [LDGD]: the windows are then the trials of a task, one at each such event
  start: 0  # seconds from the event
  stop: null  # seconds from the event; null: start + length
  first: null  # keep so many of each recording's first usable trials; null: all
  tasks: null  # whose recordings give the windows, such as [local_global] or [rest,local_global]; null: all with trials
context: []  # seconds; for each, a window also gets the moving average of the windows before it
incomplete: exclude  # a case that lacks the recording of a needed task: exclude, or impute

init: null  # a run or a shared model to adapt to this cohort; its model, features and cleaning are taken over
freeze: 0  # with init: so many of the first layers stay as they are

tuning:
  trials: 0  # Optuna trials in each fold, over model.search; 0: no tuning
  folds: 3  # inner folds of the training subjects
audit:
  leakage: false  # also run the optimistic protocols of the literature
  confounds: true  # predict the label from site, age, aetiology and the like; a list names further columns
  permutations: 0  # label shuffles for a permutation test; each costs one cross-validation
  learning_curve: false  # train on fewer subjects too, and foresee the interval with more
explain: true  # importance by measure, band, electrode and edge, on held-out subjects
statistics: false  # also write the group statistics of `eegaware analyze`, to analysis/ in the run
covariates: []  # columns of the cohort table that group statistics adjust for, such as [age,aetiology]
prognosis: null  # a class: adds its sensitivity at 95% and 100% specificity; costs five inner fits in each fold
coverage: 0.9  # of a saved model's prediction sets, and of the interval around a number

simulation:  # the cohort that is used when data.path is not set
  subjects: 12  # in each class
  classes: [coma, UWS, MCS, healthy]
  spread: 0.2  # SD of the level of consciousness within a class
  channels: 19
  sfreq: 200
  duration: 60  # seconds of rest
  oddball: false  # a task's recordings are added anyway when a feature needs them
  commands: false
  local_global: false
  standards: 800
  deviants: 100
  gap: 3  # the least number of standards before a deviant
  seed: 0
  scores: false  # adds the column score, a total like that of the CRS-R
  timeline: null  # class or number: the level changes within each recording, and subjects counts them all

stimuli: null  # describe, evaluate: the annotations that mark a test of reactivity, such as [pinch,clap]; null: their words tell
run: null  # evaluate: the output_dir of a training
prevalence: null  # evaluate: the ward's shares or counts, such as {UWS:6,MCS:4}; null: equally likely classes
runs: null  # compare: a list of runs, or the folder of a sweep
export:  # extract
  formats: [csv, mat]  # for the values of windows: any of csv, mat, npz
benchmarks: null  # benchmark: a list from connectivity, states, markers, selection, training; null: all

hydra:
  output_subdir: null
  sweeper:
    params: {}  # with -m: key -> values, as on the command line
