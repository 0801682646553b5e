"""Reads a Python function as a formula.

`_roles` reads its arguments, and `_subject` finds out how to call it. `_machine` then interprets
its bytecode with a symbolic dimension, refusing whatever it has no rule for, so that a trace stands
for every dimension. `_validation` compares the trace with real calls.
"""
