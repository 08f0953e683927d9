"""Madagascar's RSF format."""
