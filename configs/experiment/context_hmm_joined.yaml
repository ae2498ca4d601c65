# @package _global_
# The three models of experiment=context_hmm on short lines of mostly joined French, read without a lexicon.
defaults:
  - override /model: context_hmm
  - override /data: copiste

validate: false
data: {longest: 36}
model:
  encoder: null
  subset: 2
  max_subsets: null
  states: 10
  skips: false
  frames_per_character: 22.0
  extended_frames: false
  projection: pca
  dimensions: 32
  copies: 0

variants:
  cim_G4: {model: {contexts: cim, gaussians: 4}}
  stm_G4: {model: {contexts: stm, gaussians: 4}}
  joint_G4_M2: {model: {contexts: joint, gaussians: 4}}
  cim_G8: {model: {contexts: cim, gaussians: 8}}
  stm_G8: {model: {contexts: stm, gaussians: 8}}
  joint_G8_M2: {model: {contexts: joint, gaussians: 8}}
  joint_G8_M4: {model: {contexts: joint, gaussians: 8, subset: 4}}
  cim_G16: {model: {contexts: cim, gaussians: 16}}
  stm_G16: {model: {contexts: stm, gaussians: 16}}
  joint_G16_M2: {model: {contexts: joint, gaussians: 16}}
  joint_G16_M8: {model: {contexts: joint, gaussians: 16, subset: 8, max_subsets: 48}}

table:
  _target_: hwr_zoo.runs.tables.metrics_table
  columns: {validation: val/cer, test: test/cer}
