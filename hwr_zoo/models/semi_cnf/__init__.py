"""The weakly supervised semi-CNF line reader (Tanaka, Kimura, Koshi)."""

from hwr_zoo.models.semi_cnf.model import SemiCNF

__all__ = ["SemiCNF"]
