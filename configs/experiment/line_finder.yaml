# @package _global_
# The shipped line finder. Run it again to resume. See hwr_zoo/pretrained/line_finder.md.
defaults:
  - override /model: line_finder
  - override /data: pages

model: {init: line_finder, steps: 4000, learning_rate: 0.002}
