"""Train an AutoV operator, briefly, and show it as one formula and a table of rows."""

import opgp

found = opgp.discover(
    "rastrigin",
    dim=10,
    evaluations=2000,
    genome="weights",
    generations=8,
    options={"parents": "h3", "rows": 3, "candidates": 20, "runs": 3},
)
print(opgp.export(found.best, "text"))
print("rotation:", opgp.check(found.best).rotation.status)

# The shipped operator was trained under the paper's full protocol, with the optimum at the centre.
for instance, place in enumerate(["centred", "moved"]):
    problem = opgp.problem("rastrigin", dim=30, instance=instance)
    print(place, opgp.minimize(problem, method="autov", seed=1).fun)
