"""Gathers in another order than the file's: which traces form each, and reading them."""
