"""Draws the README's picture from the folder of the 10-D comparison in docs/operators.md."""

import sys
from pathlib import Path

import opgp

if __name__ == "__main__":
    figure = opgp.load(Path(sys.argv[1]) / "comparison.json").plot("ecdf")
    figure.savefig(Path(__file__).parents[1] / "images" / "bbob.png", dpi=110)
