"""Compare a formula with published methods, and write the tables, plots and report for a paper."""

import opgp

if __name__ == "__main__":
    methods = {
        "mine": "elite_mean + 1.2*spread()",
        "DE": ("de", {"population": 30}),
        "GA": "ga",
        "PSO": "pso",
    }
    # Instances above 0 move the optimum, so that no method gains by drifting to the centre.
    comparison = opgp.compare(
        methods, ["rosenbrock", "rastrigin"], dim=10, instances=range(1, 6), runs=3
    )
    print(comparison)
    comparison.save("comparison")
    print("Open comparison/report.html")
