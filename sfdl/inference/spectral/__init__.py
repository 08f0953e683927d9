"""Improve a first estimate with local spectra: its own, and those of neighbouring gathers."""
