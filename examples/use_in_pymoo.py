"""Use an operator as the crossover of pymoo's NSGA-II. Needs: pip install 'opgp[pymoo]'."""

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from opgp.interop import pymoo_crossover

# The result of opgp.discover, or the path of its best.json, would do as well.
operator = "elite + 0.7*spread() + 0.5*(x1 - x2)"

algorithm = NSGA2(pop_size=40, crossover=pymoo_crossover(operator))
result = minimize(get_problem("zdt1", n_var=5), algorithm, ("n_gen", 40), seed=1)
print(f"{len(result.F)} points on the front; the nearest to the origin:")
print(min(result.F, key=lambda objectives: objectives @ objectives))
