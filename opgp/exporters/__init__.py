"""One module per export target. Private: use the names in `opgp`."""
