"""Gathers: how traces are grouped, read, written and converted."""
