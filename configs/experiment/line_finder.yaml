# @package _global_
# The shipped line finder. Run it again to resume. See hwr_zoo/pretrained/line_finder.md.
defaults:
  - override /model: line_finder
  - override /data: pages

model: {init: line_finder, steps: 12000, learning_rate: 0.002}
seed: 2  # each further run needs a new one, or it would repeat the pages that the weights have seen
