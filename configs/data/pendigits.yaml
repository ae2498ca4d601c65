# Real pen strokes of digits.
_target_: hwr_zoo.data.corpora.pendigits.pendigits
