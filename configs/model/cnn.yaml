# Isolated characters: a small convolutional network on direction planes. See docs/baselines.md.
_target_: hwr_zoo.models.cnn.CNN
width: 48  # channels
depth: 1  # middle layers
dropout: 0.2
epochs: null  # null: by the number of samples
learning_rate: 0.004
distortion: 1.0  # strength of the augmentation
