"""Mains hum: finding its lines, and fitting sinusoids to them."""
