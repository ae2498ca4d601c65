# Isolated characters: discrete HMMs on directional streams. See docs/directional_hmm.md.
_target_: hwr_zoo.models.directional_hmm.DirectionalHMM
filters: edges  # four edge directions; or the paper's: directional, peripheral, or one of 1 to 4
reading: null  # of the lost figure of the directional filters: see features/filters.py; null: figure_8
both_scans: true  # top to bottom as well as left to right
upright: true  # remove the slant
codes: 256  # at most; fewer for very many classes or very few samples
choices: 3  # nearest codes that share a column
states: 12
epochs: 4
copies: null  # augmented copies of each sample; null: by their number
weigh_streams: true  # on the validation split
