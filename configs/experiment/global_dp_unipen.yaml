# @package _global_
# The table of experiment=global_dp on the paper's own digits, with 2,000 to train and 2,000 to test. Each seed draws its own.
defaults:
  - global_dp
  - override /data: unipen

seeds: 3
data: {digits: 2000, seed: "${seed}"}
