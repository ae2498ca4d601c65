"""What every model is: stages of training, decoding, confidence, fine-tuning and checkpoints."""
