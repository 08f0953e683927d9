"""The list of bad traces that `edits=` writes."""
