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
validate: true  # false: no choices or calibration on the validation part, and only the headline test scores
score_train: false  # score the training part too

# Set by an experiment: named changes to this config, and the table that compares them.
variants: null
seeds: 1  # each variant runs with so many, from seed on
table: null
