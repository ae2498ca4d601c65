# Isolated characters of many classes: a coarse stage, then one Elman network per class. See docs/elman.md.
_target_: hwr_zoo.models.elman.Elman
features: gradient  # two maps of 196; or contour, the paper's one
layouts: 1  # each makes six steps of each map
hidden: 64  # the paper's networks have 32
coarse: whitened  # or euclidean
candidates: 15
first_negatives: 0.5  # the share of its competing classes that an untied network starts with
rounds: 9  # at most; 0 leaves the coarse stage alone
steps: 60  # in a round: updates of the paper's networks, or samples of each class for tied ones
copies: null  # augmented copies of each sample; null: by their number
fuse: true  # add the coarse score to the network's
weight_decay: 4.0  # of the paper's networks, but for their biases
tied: null  # the networks share their input and context weights; false: the paper's; null: as fuse
