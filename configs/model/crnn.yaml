# Words and lines: a convolutional CTC reader. See docs/crnn.md.
_target_: hwr_zoo.models.crnn.CRNN
init: null  # latin, japanese or a crnn checkpoint to fine-tune; its network is kept, and new characters are added
network: auto  # compact: direction planes and an LSTM; deep: residual, on grey pixels; auto: deep for long lines
second_opinion: null  # for deep Japanese: a semi_cnf in the paper's form, whose classifier rescores each character

# null: by the network and the script.
width: null  # channels of the first convolution
hidden: null  # units of a frame
dropout: null
epochs: null  # null: by the amount of text
steps: null  # of the deep network, in place of epochs
learning_rate: 0.004
cool_down: null  # the deep network's rate is level until this share of the steps is left; null: it falls from the start
averaged: null  # the deep network ends with the mean of its weights over this last share of the steps
distortion: 1.0  # strength of the augmentation
language_weight: null  # of the character n-gram, without a lexicon
character_bonus: null
