"""Learn from noisy data by remixing what a model removes with other signal."""
