# A pretrained torch module that turns a window into a vector. window.length is the length of its input.
encoder:
  _target_: eegaware.features.encoder.Encoder
  module:  # its class and arguments; with weights, it is also given n_chans, n_times, sfreq and ch_names if it names them
    _target_: null
  weights: null  # a file of torch.save with its state_dict; null: the constructor loads them
  method: forward  # the method that maps (windows, channels, samples) to (windows, values)
  sfreq: null  # the rate that it was trained at; null: that of the cleaned signal
  channels: null  # the channels that it was trained on, in its order; null: all
  scale: microvolts  # or volts; or window, over the median SD of the channels; or channel, each as z-scores
  gain: 1.0  # a factor after that, such as 0.01 for units of 100 microvolts
