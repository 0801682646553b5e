"""Write a grammar with a primitive of your own, and search its sentences."""

from pathlib import Path
from tempfile import TemporaryDirectory

import opgp

GRAMMAR = """
description = "Steps that can borrow the length of another step"
start = "Point"

[terminals]
Point = ["x", "x1", "x2", "best"]
Step = ["spread()"]
Scalar = ["rand()"]

[constants]
Scalar = [0.0, 1.5]

[rules]
Point = ["Point + Scalar*Step"]
Step = ["Point - Point", "Step + Step", "d = Step; d*norm(Step)/norm(d)"]
"""

if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        grammar = Path(folder, "borrowing.toml")
        grammar.write_text(GRAMMAR)
        # A tiny search, so that the example is quick.
        found = opgp.discover(
            "sphere",
            dim=3,
            evaluations=300,
            grammar=grammar,
            generations=2,
            options={"candidates": 8, "survivors": 4},
        )
    print(opgp.export(found.best))
    print(opgp.check(found.best))
