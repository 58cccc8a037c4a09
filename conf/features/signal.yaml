# The cleaned windows themselves, for model=shallow, model=eegnet or your own module.
signal:
  _target_: eegaware.features.signal.Signal
  scale: window  # window: over the median SD of its channels, whatever the unit; or microvolts
