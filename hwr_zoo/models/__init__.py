"""The methods, one LightningModule each. None imports another."""

from hwr_zoo.core.registry import MODELS, model_class

__all__ = ["MODELS", "model_class"]
