# Real digits and letters, 62 classes.
_target_: hwr_zoo.data.corpora.emnist.emnist
capitals: false
