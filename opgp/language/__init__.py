"""The operator language. Private: use the names in `opgp`."""
