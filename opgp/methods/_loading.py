"""`opgp.load`: whatever was saved or shipped, as the object that it was."""

import os
from typing import TYPE_CHECKING

from opgp._files import PathLike, read_document, reading
from opgp.language._algorithm import Algorithm
from opgp.language._operator import Operator
from opgp.language._resolve import as_path, resolve

if TYPE_CHECKING:
    from opgp.genomes._graph import Graph


def load(source: PathLike) -> "Operator | Algorithm | Graph":
    """Open a saved file or a name.

    An operator that was saved with its loop is an Algorithm. A block graph, in JSON or GraphML,
    is a Graph.
    """
    # Graphs are imported only when there is one, since NetworkX takes a while.
    if isinstance(source, str | os.PathLike) and str(source).lower().endswith(".graphml"):
        from opgp.genomes._graph import Graph

        return Graph.from_graphml(source)
    path = as_path(source)
    if (
        path
        and path.suffix.lower() == ".json"
        and (saved := read_document(path))["kind"] == "graph"
    ):
        from opgp.genomes._graph import graph_from_json

        with reading(path):
            return graph_from_json(saved)
    return resolve(source)
