"""The benchmark that anyone can rerun: filters scored on public records."""
