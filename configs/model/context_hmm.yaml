# Words, with or without a lexicon: context-dependent character HMMs. See docs/context_hmm.md.
_target_: hwr_zoo.models.context_hmm.ContextHMM
contexts: joint  # cim: none; stm: state-tied mixtures; joint: the G-choose-M EM
gaussians: 12  # G, to a state
subset: 6  # M, to a context; at most G are used
max_subsets: 48  # of the C(G, M); null: all
smoothing: 30.0  # frames' worth of the context-independent weights in each context; the paper has 0
growth: doubling  # of the Gaussians' number in an epoch; or the paper's by_one
context_epochs: 1  # alignments of the words while the contexts train
context_steps: 3  # EM steps on each of those

# The reader whose line encoder gives the frames: latin, japanese or a checkpoint. null: the paper's gradient histograms.
# auto: the shipped reader of the data's script, if there is one and extended_frames and projection are as they are here.
encoder: auto
states: null  # to a character; null: by its width
skips: true  # a path may skip a state
frames_per_character: null  # null: 7 from an encoder, and otherwise by the characters' strokes
extended_frames: true  # add a grid fixed to the line to the paper's histograms
projection: network  # discriminant, after the encoder or a small network; or lda, or pca, or none, which keeps all dimensions
dimensions: 40
copies: null  # augmented copies of each word; null: by the amount of text

outlier_margin: null  # no frame scores more than this under the background model; null: no limit
beam: 600.0
language_weight: 14.0  # of the character n-gram, without a lexicon
character_bonus: 15.0
