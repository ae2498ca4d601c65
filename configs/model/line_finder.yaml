# Finds the lines of a page, and learns from PAGE or ALTO files. See docs/pages.md.
_target_: hwr_zoo.models.line_finder.LineFinder
init: null  # a line_finder checkpoint to fine-tune; `line_finder` is the shipped one
steps: 1000  # of eight pieces of pages each
learning_rate: 0.004
bfloat16: false  # about twice as fast on processors that have it, and far slower on others
