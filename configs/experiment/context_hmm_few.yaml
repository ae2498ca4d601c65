# @package _global_
# The three models of experiment=context_hmm on 500 words, which each seed draws afresh. Training is shorter:
# the Gaussians double in number, and the contexts get one alignment.
defaults:
  - override /model: context_hmm
  - override /data: dhsd

validate: false
seeds: 3
data: {words: 500, seed: "${seed}"}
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
  cim_G2: {model: {contexts: cim, gaussians: 2}}
  stm_G2: {model: {contexts: stm, gaussians: 2}}
  cim_G4: {model: {contexts: cim, gaussians: 4}}
  stm_G4: {model: {contexts: stm, gaussians: 4}}
  joint_G4_M2: {model: {contexts: joint, gaussians: 4}}
  cim_G8: {model: {contexts: cim, gaussians: 8}}
  stm_G8: {model: {contexts: stm, gaussians: 8}}
  joint_G8_M2: {model: {contexts: joint, gaussians: 8}}
  joint_G8_M4: {model: {contexts: joint, gaussians: 8, subset: 4}}

table:
  _target_: hwr_zoo.runs.tables.lexicon_table
  sizes: [10, 100, 1000]
