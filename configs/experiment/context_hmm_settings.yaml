# @package _global_
# Whether a setting of ours holds the joint model back: the length of its training, the smoothing, or the projection.
defaults:
  - override /model: context_hmm
  - override /data: dhsd

validate: false
model:
  encoder: null
  gaussians: 8
  subset: 2
  max_subsets: null
  growth: by_one
  context_epochs: 2
  context_steps: 5
  states: 10
  skips: false
  frames_per_character: 22.0
  extended_frames: false
  projection: pca
  dimensions: 32
  copies: 0

variants:
  cim_G8: {model: {contexts: cim}}
  stm_G8: {model: {contexts: stm}}
  joint_G8_M2: {}
  joint_G8_short: {model: {context_epochs: 1, context_steps: 3}}
  joint_G8_long: {model: {context_epochs: 4, context_steps: 8}}
  joint_G8_unsmoothed: {model: {smoothing: 0.0}}
  cim_G8unprojected: {model: {contexts: cim, projection: none}}
  stm_G8unprojected: {model: {contexts: stm, projection: none}}
  joint_G8unprojected_M2: {model: {projection: none}}

table:
  _target_: hwr_zoo.runs.tables.lexicon_table
  sizes: [10, 100, 1000]
  split: val
