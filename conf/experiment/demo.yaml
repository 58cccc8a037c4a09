# @package _global_
# A tour on the simulated cohort: rest and a short oddball, with the leakage audit.
defaults:
  - override /features: [aec, wpli, fuzzsccm, erp]

simulation: {subjects: 10, standards: 150, deviants: 50}
audit: {leakage: true}
