# Real pen strokes of digits: section 1a of UNIPEN, as in the global DP paper.
_target_: hwr_zoo.data.corpora.unipen.unipen
digits: null  # draw so many from each part; null: all
seed: null  # of that draw
mixed_writers: false  # true: one writer's digits may fall in any split, as in the global DP paper
