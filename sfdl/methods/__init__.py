"""The denoising and detection methods, one folder each, on numpy arrays."""
