# Real Japanese names by synthetic writers. No download.
_target_: hwr_zoo.data.corpora.names.names
train_lines: 2500
val_lines: 400
test_lines: 1000
characters: null  # keep only so many of the commonest, for quick trials
vertical: false
