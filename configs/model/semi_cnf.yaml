# Text lines: cut into pieces, classify runs of pieces, and choose the best path. See docs/semi_cnf.md.
_target_: hwr_zoo.models.semi_cnf.SemiCNF
init: null  # japanese or a semi_cnf checkpoint to fine-tune; new characters are added
pretrained: true  # Japanese starts from the shipped classifier, unless width, depth or glyphs is set

supervision: weak  # weak: transcripts alone; full: character boundaries too
energy: both  # cnf: the paper's network; crf: linear; both: their sum
hidden: 16  # J
features: null  # paper: the paper's alone; paper_raw: those, with probabilities in place of their logs; null: all
max_pieces: 9  # M, in one character
max_width: 1.9  # of one character, in line heights
top_characters: 10  # K, for each region
margin: 8.0  # drop nodes whose best path is this many nats behind, by the classifier alone

classifier: auto  # learns from synthetic glyphs, from the lines, or both
width: 48  # channels of the CNN
depth: 1  # its middle layers
glyphs: null  # how many synthetic glyphs it sees; null: by the alphabet's size
line_epochs: null  # null: by the amount of text

lattice_epochs: null  # null: by the number of lines
lattice_share: 1.0  # of the lines set aside for the lattice weights, the share to use
optimizer: adamw  # sgd: the paper's, with momentum and batches of 64

language_weight: 0.75  # of what a longer n-gram adds to the bigram
character_bonus: 0.0
