"""The weakly supervised semi-CNF line reader (Tanaka, Kimura, Koshi)."""

from hwr_zoo.models.semi_cnf.encoder_form import EncoderSemiCNF
from hwr_zoo.models.semi_cnf.model import SemiCNF
from hwr_zoo.models.semi_cnf.paper.model import PaperSemiCNF

__all__ = ["EncoderSemiCNF", "PaperSemiCNF", "SemiCNF"]
