"""Learn from noisy data alone, by hiding samples from the network."""
