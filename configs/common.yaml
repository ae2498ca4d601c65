run_dir: null  # null: a folder under runs/, named after the model and the data
overwrite: false  # replace whatever run the folder holds
max_skipped: 0.05  # the share of a part that may be unusable before the run stops

# Hydra itself writes no files and leaves the working folder and logging alone.
hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: runs
    subdir: .
  job:
    chdir: false
