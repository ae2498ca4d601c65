# @package _global_
# Hamamura et al.: error by G and lexicon size for the three models, the sweep of M at G = 8, and pruning.
# Training draws no random numbers, so more seeds would repeat it.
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
  cim_G4: {model: {contexts: cim, gaussians: 4}}
  stm_G4: {model: {contexts: stm, gaussians: 4}}
  joint_G4_M2: {model: {contexts: joint, gaussians: 4}}
  cim_G8: {model: {contexts: cim, gaussians: 8}}
  stm_G8: {model: {contexts: stm, gaussians: 8}}
  joint_G8_M2: {model: {contexts: joint, gaussians: 8}}
  joint_G8_M1: {model: {subset: 1}}
  joint_G8_M4: {model: {subset: 4}}
  joint_G8_M4_pruned: {model: {subset: 4, max_subsets: 24}}
  cim_G12: {model: {contexts: cim, gaussians: 12}}
  stm_G12: {model: {contexts: stm, gaussians: 12}}
  joint_G12_M2: {model: {contexts: joint, gaussians: 12}}

table:
  _target_: hwr_zoo.runs.tables.lexicon_table
  sizes: [10, 20, 50, 100, 200, 500, 1000]
  paper: {cim_G4: "15.9", cim_G8: "16.8", stm_G8: "15.1 at its best G", joint_G8_M2: "12.8 at its best G"}
