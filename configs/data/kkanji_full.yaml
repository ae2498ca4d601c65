# The 383 classes of data=kkanji that have 80 samples.
defaults:
  - kkanji

samples: 40
