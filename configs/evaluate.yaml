defaults:
  - common
  - _self_
  - data: files
  - trainer: cpu
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

checkpoint: null  # [a.ckpt,b.ckpt] combines several, and saves the result as model.ckpt in run_dir
part: test  # or val, or train
exact: false  # search the lexicon or the references without a beam or shortlist
