"""Several filters tried on the same sample of a line, and their report."""
