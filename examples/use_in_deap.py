"""Use operators as DEAP's mate and mutate, and bring a DEAP tree of your own into opgp."""

import operator
import random

from deap import algorithms, base, creator, gp, tools

import opgp
from opgp.interop import deap_mate, deap_mutate, from_deap

random.seed(1)
creator.create("Cost", base.Fitness, weights=(-1.0,))
creator.create("Point", list, fitness=creator.Cost)
population = [creator.Point(random.uniform(-5, 5) for _ in range(3)) for _ in range(20)]

# The result of opgp.discover, or the path of its best.json, would do as well.
step = "x + 0.5*(elite_mean - x) + spread()"

toolbox = base.Toolbox()
toolbox.register("evaluate", lambda point: (sum((value - 1) ** 2 for value in point),))
toolbox.register("select", tools.selBest)
toolbox.register("mate", deap_mate("blx-alpha", bounds=(-5, 5)))
toolbox.register("mutate", deap_mutate(step, bounds=(-5, 5), population=population))
algorithms.eaMuPlusLambda(population, toolbox, 20, 20, 0.5, 0.5, ngen=30, verbose=False)
print(population[0], population[0].fitness)

pset = gp.PrimitiveSet("variation", 3)
pset.renameArguments(ARG0="x1", ARG1="x2", ARG2="x3")
for function in (operator.add, operator.sub, operator.mul):
    pset.addPrimitive(function, 2)
tree = gp.PrimitiveTree.from_string("add(x1, mul(0.7, sub(x2, x3)))", pset)
print(opgp.export(from_deap(tree, pset)))
