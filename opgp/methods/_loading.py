"""`opgp.load`: whatever was saved or shipped, as the object that it was."""

from opgp._files import PathLike
from opgp.language._algorithm import Algorithm
from opgp.language._operator import Operator
from opgp.language._resolve import resolve


def load(source: PathLike) -> Operator | Algorithm:
    """Open a saved file or a named operator. One that was saved with its loop is an Algorithm."""
    return resolve(source)
