"""How the shipped denoisers are made."""
