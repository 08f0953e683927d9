"""What only the names and the model files of earlier releases need. `old_paths` leads here."""
