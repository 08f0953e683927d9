"""Simulated gathers that look like field records, for the shipped models to learn from."""
