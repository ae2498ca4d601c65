import math
import string

import pytest

from hwr_zoo.capitalisation import USUAL_CAPITALS, Capitalisation, capital_shares
from hwr_zoo.io.language_packs import Member, Pack, packed, unpacked
from hwr_zoo.ops.ngrams import estimate_trie

ALPHABET = string.ascii_letters + " ."
SHARES = capital_shares(9 * ["We go to Rome. We go by boat", "The NATO boat"], 100)


def symbols(text):
    return [ALPHABET.index(character) + 1 for character in text]


def test_only_words_within_a_sentence_are_counted():
    assert SHARES == {"go": 0, "to": 0, "rome": 1, "by": 0, "boat": 0}


@pytest.mark.parametrize("before", ["", "go ", "go. "])
@pytest.mark.parametrize("word", ["rome", "boat", "unseen"])
def test_a_words_two_cases_share_its_probability(before, word):
    model = Capitalisation(SHARES, ALPHABET)
    small, capital = (
        math.exp(model.score(symbols(before + form)) - model.score(symbols(before))) for form in (word, word.title())
    )
    assert small * (1 - USUAL_CAPITALS[0]) + capital * USUAL_CAPITALS[0] == pytest.approx(1)


def test_names_and_sentences_are_offered_capitals_and_block_capitals_are_left():
    changes = Capitalisation(SHARES, ALPHABET).changes(symbols("go To rome BY boat. go"))
    assert {place: ALPHABET[symbol - 1] for place, symbol in changes.items()} == {3: "t", 6: "R", 20: "G"}


def test_a_pack_keeps_the_shares_for_its_own_languages_alone():
    member = Member(estimate_trie(["we go"], 2, 100))
    pack = unpacked(packed(Pack({"en": member}, capital_shares=SHARES)))
    assert pack.speaking(pack.members_of("en")).capital_shares == SHARES
    assert not pack.speaking({}).capital_shares and not pack.speaking({"file": member}).capital_shares
