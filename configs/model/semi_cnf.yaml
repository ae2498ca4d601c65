# Text lines: score regions as characters, and choose the best path. See docs/semi_cnf.md.
_target_: hwr_zoo.models.semi_cnf.SemiCNF
form: auto  # encoder: over the line encoder; paper: with a cutter and a classifier; auto: paper if an option asks for it
init: null  # japanese, latin or a checkpoint to fine-tune; new characters are added
pretrained: true  # start from the shipped weights; false alone means the paper's form, from nothing

energy: both  # cnf: the paper's network; crf: linear; both: their sum
hidden: 16  # J
top_characters: 10  # K, for each region
language_weight: null  # of the language model; null: by the form and the script
character_bonus: null

# The encoder's form.
epochs: null  # null: by the amount of text
steps: null  # in place of epochs
learning_rate: 0.004
cool_down: null  # the rate is level until this share of the steps is left; null: it falls from the start
averaged: null  # the result is the mean of the weights over this last share of the steps
distortion: 1.0  # strength of the augmentation
dropout: null

# The paper's form.
supervision: weak  # weak: transcripts alone; full: character boundaries too
features: null  # paper: the paper's alone; paper_raw: those, with probabilities in place of their logs; null: all
max_pieces: 9  # M, in one character
max_width: 1.9  # of one character, in line heights
margin: 8.0  # drop nodes whose best path is this many nats behind, by the classifier alone
classifier: auto  # learns from synthetic glyphs, from the lines, or both
width: 48  # channels of the CNN; another width, depth or number of glyphs trains it from nothing
depth: 1  # its middle layers
glyphs: null  # how many synthetic glyphs it sees; null: by the alphabet's size
line_epochs: null  # null: by the amount of text
lattice_epochs: null  # null: by the number of lines
lattice_share: 1.0  # of the lines set aside for the lattice weights, the share to use
optimizer: adamw  # sgd: the paper's, with momentum and batches of 64
