"""Choosing a model for an input that was given none."""
