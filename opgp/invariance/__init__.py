"""Proofs, counterexamples and audits. Private: use the names in `opgp`."""
