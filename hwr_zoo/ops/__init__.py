"""The mathematics: tensors in, tensors out, on any device."""
