"""Export an operator for a paper, and as code that runs without opgp."""

import runpy
from pathlib import Path
from tempfile import TemporaryDirectory

import opgp

# The result of opgp.discover, or the path of its best.json, would do as well.
operator = opgp.parse("0.3766*x + 0.6234*best + rand()*(x1 - x2) + 0*v")

print(opgp.export(operator, "text", digits=2))
print(opgp.export(operator, "latex", digits=2))

with TemporaryDirectory() as folder:
    module = Path(folder, "my_operator.py")
    module.write_text(opgp.export(operator, "numpy", digits=2))
    minimize = runpy.run_path(str(module))["minimize"]
print(minimize(lambda x: sum((x - 1) ** 2), [(-5, 5)] * 3, evaluations=3000, seed=1))
