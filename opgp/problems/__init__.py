"""Benchmark suites and their instances. Private: use the names in `opgp`."""
