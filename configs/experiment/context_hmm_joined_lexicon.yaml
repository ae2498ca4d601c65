# @package _global_
# The three models of experiment=context_hmm on short lines of mostly joined French. As in the paper they are scored
# against a lexicon, here of 1,000 whole lines. The search is exact, so no beam or language weight bears on the result.
defaults:
  - override /model: context_hmm
  - override /data: copiste

validate: false
data: {longest: 36, lexicon_size: 1000}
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
  cim_G4: {model: {contexts: cim, gaussians: 4}}
  stm_G4: {model: {contexts: stm, gaussians: 4}}
  joint_G4_M2: {model: {contexts: joint, gaussians: 4}}
  cim_G8: {model: {contexts: cim, gaussians: 8}}
  stm_G8: {model: {contexts: stm, gaussians: 8}}
  joint_G8_M2: {model: {contexts: joint, gaussians: 8}}

table:
  _target_: hwr_zoo.runs.tables.lexicon_table
  sizes: [10, 100, 1000]
