# One real hand's kanji and kana. For evaluation only.
_target_: hwr_zoo.data.corpora.tomoe.tomoe
