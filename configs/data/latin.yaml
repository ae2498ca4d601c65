# Real French, German and English lines with endless synthetic ones. Needs fonts and corpora: see docs/data.md.
_target_: hwr_zoo.data.corpora.latin.latin
