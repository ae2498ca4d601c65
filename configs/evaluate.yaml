defaults:
  - common
  - _self_
  - data: files
  - trainer: cpu
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

checkpoint: null
part: test  # or val, or train
exact: false  # search the lexicon or the references without a beam or shortlist
