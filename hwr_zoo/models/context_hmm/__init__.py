"""Word recognition with context-dependent HMMs (Hamamura, Irie, Nishimoto, Ono, Sagayama)."""

from hwr_zoo.models.context_hmm.model import ContextHMM

__all__ = ["ContextHMM"]
