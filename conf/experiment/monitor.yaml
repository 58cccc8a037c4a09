# @package _global_
# For a state that changes within a recording, on one channel or many. No value depends on the amplifier's gain.
defaults:
  - override /preprocess: monitor
  - override /features: [spectrum]
  - override /model: ensemble

features:
  spectrum: {parts: [relative, spread], high: 47, per_channel: false}
window: {length: 30}
context: [30, 120]
simulation: {timeline: class, channels: 2, duration: 900}
