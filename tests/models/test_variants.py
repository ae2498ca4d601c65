import pytest
import tiny


@pytest.mark.parametrize(
    ("name", "options"),
    [
        (
            "context_hmm",
            {"contexts": "stm", "states": 10, "skips": False, "projection": "pca", "extended_frames": False},
        ),
        ("context_hmm", {"encoder": None, "gaussians": 32, "subset": 4, "outlier_margin": 6.0}),
        ("directional_hmm", {"filters": "peripheral", "choices": 1, "both_scans": False}),
        ("directional_hmm", {"filters": 2, "upright": False}),
        ("elman", {"features": "contour", "layouts": 3, "coarse": "euclidean", "fuse": False, "steps": 40}),
    ],
)
def test_the_papers_variants_learn(name, options):
    corpus = tiny.lines(train=60) if name == "context_hmm" else tiny.characters()
    assert tiny.fit(name, corpus, **options).derived["validation"]["val/cer"] < 0.4
