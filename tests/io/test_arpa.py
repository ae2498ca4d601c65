import gzip
import itertools

import numpy as np
import pytest

from hwr_zoo import InputError
from hwr_zoo.core.languages import chosen
from hwr_zoo.decoding.language_models import LanguageModel
from hwr_zoo.io.language_packs import Pack
from hwr_zoo.ops.cpu.prefix_search import symbol_scores

ALPHABET = "aé "
GRAMS = {
    "<s>": (-99, -0.3),
    "</s>": (-0.9, 0),
    "a": (-0.4, -0.2),
    "é": (-0.6, -0.25),
    "<space>": (-0.7, -0.1),
    "<s> a": (-0.2, -0.15),
    "a é": (-0.3, -0.05),
    "é <space>": (-0.5, 0),
    "é </s>": (-0.4, 0),
    "<s> a é": (-0.1, 0),
    "a é </s>": (-0.35, 0),
}


def arpa(grams=GRAMS):
    levels = [[gram for gram in grams if gram.count(" ") == spaces] for spaces in range(3)]
    rows = ["\\data\\", *(f"ngram {length}={len(level)}" for length, level in enumerate(levels, 1))]
    for length, level in enumerate(levels, 1):
        rows += ["", f"\\{length}-grams:"]
        rows += [f"{grams[gram][0]}\t{gram}" + (f"\t{grams[gram][1]}" if grams[gram][1] else "") for gram in level]
    return "\n".join([*rows, "", "\\end\\", ""])


def backed_off(tokens):
    if " ".join(tokens) in GRAMS:
        return GRAMS[" ".join(tokens)][0]
    return GRAMS.get(" ".join(tokens[:-1]), (0, 0))[1] + backed_off(tokens[1:])


def model_in(path):
    return LanguageModel.of_pack(chosen(path, Pack({}), ALPHABET), ALPHABET)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("plain.arpa", arpa().encode()),
        ("windows.lm", arpa().replace("\n", "\r\n").encode("utf-8-sig")),
        ("spaces.txt", arpa().replace("\t", " ").encode("utf-16")),
        ("packed.arpa.gz", gzip.compress(arpa().encode())),
    ],
)
def test_scores_follow_the_back_off_rule(name, data, tmp_path):
    (path := tmp_path / name).write_bytes(data)
    model = model_in(path)
    for text in (text for length in (1, 2, 3) for text in itertools.product(range(3), repeat=length)):
        tokens = ["<s>", *(("a", "é", "<space>")[symbol] for symbol in text)]
        expected = sum(backed_off(tokens[max(0, end - 3) : end]) for end in range(2, len(tokens) + 1))
        assert symbol_scores(model.mixture, np.array(text) + 1).sum() == pytest.approx(np.log(10) * expected, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (arpa().replace("\\end\\", ""), "cut off"),
        (arpa().replace("ngram 2=4", "ngram 2=5"), "counts 5 2-grams"),
        (arpa().replace("-0.3\ta é", "much\ta é"), "row 15: expected a log probability"),
        (arpa(GRAMS | {"a z": (-1, 0)}), "'z' is in a longer gram"),
        (arpa(GRAMS | dict.fromkeys(["the", "and", "cat"], (-1, 0))), "a model of words"),
        ("mmap lm http", "binary KenLM"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(text, cause, tmp_path):
    (path := tmp_path / "bad.arpa").write_text(text, "utf-8")
    with pytest.raises(InputError, match=rf"bad\.arpa.*{cause}"):
        model_in(path)
