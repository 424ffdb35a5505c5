"""What every form shares in training: the split, the noise, the optimiser, choice and trust."""
