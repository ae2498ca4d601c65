# Real capitals, 26 classes.
_target_: hwr_zoo.data.corpora.emnist.emnist
capitals: true
