defaults:
  - common
  - _self_
  - model: semi_cnf
  - data: names
  - trainer: cpu
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

seed: 0

# Set by an experiment: named changes to this config, and the table that compares them.
variants: null
table: null
