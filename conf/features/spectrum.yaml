# The robust log spectrum of each window, in steps of 1 Hz.
spectrum:
  _target_: eegaware.features.spectrum.Spectrum
  parts: [absolute, relative]  # and spread: how much each band's power varies within the window
  high: 45  # Hz
  per_channel: true  # beside the median over the good channels
