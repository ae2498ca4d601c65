# @package _global_
# The first two rows of experiment=elman with fewer samples a class. Each is still shown 100 times a round.
defaults:
  - override /model: elman
  - override /data: kkanji

validate: false
score_train: true
seeds: 3
model: {features: contour, coarse: euclidean, hidden: 32, candidates: 10, rounds: 6, steps: 500, copies: 0, fuse: false}

variants:
  euclidean_5: {data: {samples: 5}, model: {rounds: 0}, seeds: 1}
  6_steps_5: {data: {samples: 5}, model: {steps: 62}}
  euclidean_10: {data: {samples: 10}, model: {rounds: 0}, seeds: 1}
  6_steps_10: {data: {samples: 10}, model: {steps: 125}}
  euclidean_20: {data: {samples: 20}, model: {rounds: 0}, seeds: 1}
  6_steps_20: {data: {samples: 20}, model: {steps: 250}}

table:
  _target_: hwr_zoo.runs.tables.metrics_table
  columns: {training: train/accuracy, test: test/accuracy}
