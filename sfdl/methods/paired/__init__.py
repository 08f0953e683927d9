"""Learn from pairs of noisy and clean patches."""
