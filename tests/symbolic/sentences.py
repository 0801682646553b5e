"""Random formulas that are invariant by their types, with long constants."""

POINTS = ("x", "x1", "x2", "x3", "best", "elite_mean")


def typed_sentence(rng, depth=4):
    def one(*options):
        return options[rng.integers(len(options))]

    def grow(kind, levels):
        leaves, rules = GRAMMAR[kind]
        if levels == 0 or (levels < depth and rng.random() < 0.25):
            return one(*leaves).replace("#", f"{rng.uniform(0.05, 1.5):.5f}")
        return "".join(grow(c, levels - 1) if c in GRAMMAR else c for c in one(*rules))

    return grow("P", depth)


GRAMMAR = {
    "P": (POINTS, ["(P + S)"] * 6 + ["where(rand() < C, P, P)"]),
    "S": (
        ("v", "drift", "spread()", "(x1 - x2)", "(best - x)"),
        ["(P - P)", "(C*S)", "(C*S)", "(S + S)", "(S - S)"],
    ),
    "C": (("#", "#", "#", "rand()", "randn()", "F", "t"), ["(C*C)", "(C + C)", "(1 - C)"]),
}
