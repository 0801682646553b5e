"""Offline searches for operators. Private: use the names in `opgp`."""
