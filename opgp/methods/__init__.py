"""Optimisers. Private: use the names in `opgp`."""
