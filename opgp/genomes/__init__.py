"""Grammars and the encodings that a search varies. Private: use the names in `opgp`."""
