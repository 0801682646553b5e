"""Bytecode, kernels, random streams and loops. Private: use the names in `opgp`."""
