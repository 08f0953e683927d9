"""How much weak signal a filter keeps, found by planting reflections in the user's own gathers."""
