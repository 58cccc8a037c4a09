# @package _global_
# A tour on the simulated cohort: rest and a short oddball, with the leakage audit.
defaults:
  - override /features: [aec, wpli, fuzzsccm, erp]

simulation: {standards: 240, deviants: 60}
audit: {leakage: true}
