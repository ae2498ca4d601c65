# For model=line_finder: the pages of six real corpora, and synthetic ones. See hwr_zoo/pretrained/line_finder.md.
_target_: hwr_zoo.data.corpora.pages.pages
fonts: fonts  # a folder of Latin and Japanese fonts, under HWR_DATA unless absolute
pictures: pictures  # a folder of photographs without writing
synthetic_share: 0.5
