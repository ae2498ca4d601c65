"""The former place of two functions that `semi_cnf` still imports from here."""

from hwr_zoo.networks.character_hmm.front_end import frame_settings, state_counts

__all__ = ["frame_settings", "state_counts"]
