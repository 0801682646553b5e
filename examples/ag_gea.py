"""Build an AG-GEA graph in NetworkX, train it, draw it, and run the shipped graph on ZDT1."""

from pathlib import Path

import networkx as nx

import opgp

network = nx.DiGraph(population=20)
nx.add_cycle(network, ["population", "tournament", "crossover", "mutation", "selection"])
network.add_edge("population", "selection")
network.nodes["tournament"]["winners"] = 40

found = opgp.discover(
    "rastrigin",
    dim=5,
    evaluations=1000,
    genome="graph",
    initial=opgp.Graph.from_networkx(network),
    generations=5,
)
print(found)
Path("graph.svg").write_text(opgp.export(found.best, "svg"), encoding="utf-8")

result = opgp.minimize("zdt1", method="ag-gea", seed=1)
print(f"{len(result.x)} non-dominated solutions, from {result.fun[0]} to {result.fun[-1]}")
