# Words and lines: a convolutional-recurrent CTC reader. See docs/baselines.md.
_target_: hwr_zoo.models.crnn.CRNN
init: null  # a crnn checkpoint to fine-tune; new characters are added
width: 32  # channels of the first convolution
hidden: 128  # units of the LSTM, each way
dropout: 0.2
epochs: null  # null: by the amount of text
learning_rate: 0.004
distortion: 1.0  # strength of the augmentation
language_weight: 0.65  # of the character n-gram, without a lexicon
character_bonus: 2.0
