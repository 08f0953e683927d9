"""The parts of making panels: lines on the ground, start times, weights and levels."""
