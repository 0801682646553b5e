"""Comparisons, statistics, plots and reproductions. Private: use the names in `opgp`."""
