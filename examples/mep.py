"""Read a MEP chromosome, make one from a formula, and search with them."""

import opgp

if __name__ == "__main__":
    # Table 3 of Jiang and Fan: the mutation of differential evolution.
    chromosome = opgp.Chromosome([("+", 2, 3), "a", ("*", 4, 5), "F", ("-", 6, 7), "b", "c"])
    print(chromosome, chromosome.operator, sep="\n")

    classic = opgp.Chromosome.from_tree("best + 0.5*(x1 - x2)", grammar="tsri", classic=True)
    print(classic, *classic.candidates, sep="\n")

    # A tiny search, so that the example is quick.
    options = {"candidates": 8, "survivors": 4}
    found = opgp.discover(
        "sphere", dim=3, evaluations=300, genome="mep", generations=2, seed=1, options=options
    )
    print(found.best)
