# Automatic cleaning that needs no unit and keeps the findings of injured brains. Steps run in this order.
channels:
  policy: most  # most: those that at least 80% of the recordings have, interpolated in the rest; common: those that all have
  names: null  # a list such as [Fz, Cz, Pz] overrides the policy
  max_interpolated: 0.3  # a recording with a larger share of missing and bad channels is refused
span:  # seconds; not applied to a task with trials
  trim: 0  # left out at each end, as far as a minute remains
  central: null  # keep only so much from the middle
  first: null  # keep the first usable windows that cover at most so much
notch:
  enabled: true
  frequency: null  # Hz; null: 50 or 60, whichever shows in the signal
band_pass:  # half-amplitude edges in Hz; null leaves a side open
  low: 0.5
  high: 45
sfreq: 100  # the common rate in Hz; null: the cohort's most frequent rate
bad_channels:  # saturated, bridged, noisy and popping ones; flat and NaN channels are always replaced
  enabled: true
  noise: 4  # how many times its neighbours' or its own usual amplitude makes a channel suspect
ica:  # independent components, labelled by ICLabel
  enabled: false
  method: infomax  # extended infomax, on which ICLabel was trained; or fastica
  components: 30  # at most
  remove: [eye, muscle, heart, line, channel]
  probability: 0.8  # how sure ICLabel must be
  seed: 0
blinks:
  enabled: true
  threshold: 3  # the least height of a blink, in robust standard deviations
reject:  # windows with clipping, electrode pops, muscle or movement
  enabled: true
  rules: auto  # all; gross: only windows that are mostly clipped; auto: gross on 1-2 channels or 3-4 on the forehead
  threshold: 4  # how many times the recording's usual amplitude makes a second suspect
  max_amplitude: null  # uV; also reject any window that exceeds it, where the unit is known
reference: average  # average (from 3 channels), auto (average from 8), none, electrodes such as [Cz], or bipolar (the 18 longitudinal pairs)
source:  # region signals in place of electrodes
  forward: null  # an MNE forward model, *-fwd.fif
  parcellation: []  # [lh.aparc.annot, rh.aparc.annot], *.label files, or a text file with each source's region
  snr: 3  # the regularisation is 1 / snr^2
  depth: 0.5  # the exponent of the depth weighting
