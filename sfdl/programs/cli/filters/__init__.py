"""What sfdenoise, sfautodenoise and sfbaseline share."""
