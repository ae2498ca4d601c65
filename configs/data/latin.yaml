# Real French and German lines with endless synthetic ones. Needs fonts and corpora: see hwr_zoo/pretrained/latin.md.
_target_: hwr_zoo.data.corpora.latin.latin
