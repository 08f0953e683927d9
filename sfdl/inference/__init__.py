"""Run a trained network on gathers."""
