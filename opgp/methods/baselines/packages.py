"""Which other package a baseline comes from."""

from opgp.methods.baselines.fitted import SUFFIX

_PACKAGES = {
    "cma-es": "cma",
    "modcma": "modcma",
    "scipy-de": "scipy",
    **dict.fromkeys(("shade", "l-shade", "jso", "imode", "rcmaes"), "minionpy"),
}


def package_of(method: str) -> str | None:
    return _PACKAGES.get(method.strip().lower().removesuffix(SUFFIX))
