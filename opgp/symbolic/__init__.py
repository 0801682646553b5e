"""The SymPy bridge. Private: use the names in `opgp`."""
