"""The `minimize` of the NumPy export: the engine's loop, with only the steps that are needed."""

import textwrap
from collections.abc import Collection

from opgp.exporters.code.assignments import Rule, indented
from opgp.exporters.code.plan import RANKED, ExportedFunction, LoopPlan, among
from opgp.language.algorithm import FEWEST_GENERATIONS, MOST_GROWTH

LOOP_HELPERS = {
    "_tournament": '''def _tournament(rng, values, size):
    """For each offspring, the best of `size` random members."""
    rivals = rng.integers(len(values), size=(len(values), size))
    return rivals[np.arange(len(values)), values[rivals].argmin(axis=1)]''',
    "_others": '''def _others(rng, size, count):
    """For each member, `count` distinct members other than itself."""
    steps = [1 + rng.choice(size - 1, count, replace=False) for _ in range(size)]
    return (np.arange(size) + np.transpose(steps)) % size''',
}
_STATE = 'state["{}"]'
_RANKS = {
    "best": "order[0]",
    "second": "order[min(1, N - 1)]",
    "third": "order[min(2, N - 1)]",
    "worst": "order[-1]",
}
_INPUTS = {
    "mean": "points.mean(axis=0)",
    "mean_f": "values.mean()",
    "child": "trial",
    "f_child": "trial_values",
    "population": "points",
}
_REPAIRS = {
    "clip": [],
    "reflect": ["trial = 2 * np.clip(trial, lower, upper) - trial"],
    "midpoint": [
        "inside = np.clip(trial, lower, upper)",
        "trial = np.where(inside == trial, trial, (inside + {parent}) / 2)",
    ],
}
_START = '''def minimize(objective, bounds, evaluations=10_000, population=None, {last}):
    """Minimise `objective(x)` within `bounds`, a (low, high) pair for each coordinate.

{loop}
    """
    rng = np.random.default_rng(seed)
    lower, upper = np.array(bounds, float).T
    D = len(lower)
    N = population or {population}
    found, lowest, spent = None, np.nan, 0

    def evaluate(rows):
        nonlocal found, lowest, spent
        results = np.full(len(rows), np.nan)
        for i in range(min(len(rows), int(evaluations) - spent)):
            results[i] = objective(rows[i].copy())
            spent += 1
            if results[i] < lowest or np.isnan(lowest):
                found, lowest = rows[i].copy(), float(results[i])
        return np.where(np.isnan(results), np.inf, results)
'''


def minimize_lines(plan: LoopPlan, rule: Rule) -> list[str]:
    loop = plan.loop
    about = textwrap.wrap(f"Loop: {loop}.", 92)
    if plan.memories:
        about.append("`callback(state)` sees the states and traits before each generation.")
    generation = [
        *(["if callback:", "    callback(state)"] if plan.memories else []),
        *_shared(plan, plan.inputs, *plan.ranked_tables(_STATE)),
        *(f"{name} = {code}" for name, code in plan.formulas(rule, _STATE).items()),
        *_choose(plan),
        *_breed(plan),
        *_survive(plan),
        *_close(plan),
    ]
    run = [*_settle(plan), "while spent < evaluations:", *indented(generation)]
    start = ["generation = 0"] if plan.counts else []
    if loop.region:
        start += [
            "region = [  # of the first points, in shares of the bounds",
            *indented([f"{pair!r}," for pair in loop.region]),
            "]",
            "if len(region) != D:",
            f'    raise ValueError("this optimiser is for {len(loop.region)} coordinates")',
            "low, high = lower + np.transpose(region) * (upper - lower)",
        ]
    if plan.grows:
        most = f"min({MOST_GROWTH} * N, int(evaluations) // {FEWEST_GENERATIONS})"
        start.append(f"largest = max(N, {most})")
        run.append(f"N = min(round({loop.growth!r} * first_size), largest)")
    elif loop.restart and loop.final_population:
        run.append("N = first_size")
    if loop.restart:
        run = ["while spent < evaluations:", *indented(run)]
    head = _START.format(
        loop="\n".join(indented(about)),
        population=plan.population(" ** "),
        last="seed=None, callback=None" if plan.memories else "seed=None",
    )
    return [head, *indented([*start, *run, "return Result(found, lowest, spent)"])]


def _settle(plan: LoopPlan) -> list[str]:
    lines = ["first_size = N"] if plan.grows or plan.loop.final_population else []
    ends = "low, high" if plan.loop.region else "lower, upper"
    lines += [f"points = rng.uniform({ends}, (N, D))", "values = evaluate(points)"]
    if plan.uses("past"):
        lines.append("archive = points.copy()")
    if plan.memories:
        lines += _shared(plan, plan.first.inputs, "points", "values")
        lines += _call(plan, "state = first_values", plan.first, [])
    return lines


def _shared(plan: LoopPlan, inputs: Collection[str], table: str, values: str) -> list[str]:
    """Works out those of the inputs that the whole generation shares."""
    share = plan.loop.elite_share
    steps = [
        (RANKED, f'order = np.argsort({values}, kind="stable")'),
        (("elite", "elite_mean"), f"top = order[: max(1, round({share!r} * N))]"),
        (("elite_mean",), f"elite_mean = {table}[top].mean(axis=0)"),
        (("mu_eff",), f"mu_eff = 1 / np.sum(_rank_weights(N, {share!r}) ** 2)"),
        (("t",), "t = spent / evaluations"),
    ]
    return [line for names, line in steps if among(inputs, *names)]


def _choose(plan: LoopPlan) -> list[str]:
    lines = ["i_elite = rng.choice(top, N)"] if plan.uses("elite") else []
    picks, rounds = [f"i_{name}" for name in plan.parents], plan.loop.tournament
    if rounds > 1:
        lines += [f"{i} = _tournament(rng, values, {rounds})" for i in picks]
    elif picks:
        lines.append(f"[{', '.join(picks)}] = _others(rng, N, {len(picks)})")
    return lines + (["past = archive[rng.integers(N, size=N)]"] if plan.uses("past") else [])


def _input(plan: LoopPlan, name: str, first: bool = False) -> str:
    table, rows = plan.source(name, _RANKS, _STATE, first) or (_INPUTS.get(name, name), None)
    return f"{table}[{rows}]" if rows else table


def _call(plan: LoopPlan, start: str, stage: ExportedFunction, further: list[str]) -> list[str]:
    given = [f"{name}={_input(plan, name, stage is plan.first)}" for name in stage.inputs]
    return [f"{start}(", *indented([f"{each}," for each in (*given, "rng=rng", *further)]), ")"]


def _breed(plan: LoopPlan) -> list[str]:
    lines, further = (["drawn = {}"], ["drawn=drawn"]) if plan.drawn else ([], [])
    if not plan.has_rows:
        further.append("batch_size=N")
    lines += _call(plan, "trial = operator", plan.breeding, further)
    parent = _input(plan, plan.parent)
    if plan.parent not in plan.breeding.inputs:
        lines.append(f"trial = np.where(np.isfinite(trial), trial, {parent})")
    return [
        *lines,
        *(line.format(parent=parent) for line in _REPAIRS[plan.loop.repair]),
        "trial = np.clip(trial, lower, upper)",
        "trial_values = evaluate(trial)",
    ]


def _survive(plan: LoopPlan) -> list[str]:
    lines, pairs = [], [("points", "trial"), ("values", "trial_values")]
    selects = plan.loop.survival in ("truncation", "one-to-one")
    if plan.memories:
        traits = [each.name for each in plan.memories if each.is_trait and selects]
        target = "learned" if traits else "state"
        lines += _call(
            plan, f"{target} = next_values", plan.update, ["**drawn"] if plan.drawn else []
        )
        pairs += [(_STATE.format(name), f'learned["{name}"]') for name in traits]
        if traits:
            lines += [f'state["{n}"] = learned["{n}"]' for n in plan.leaves if n not in traits]
    if plan.uses("past"):
        lines += ["if rng.random() < 0.5:", "    archive = points.copy()"]
    if plan.loop.survival == "truncation":
        lines.append('kept = np.argsort(np.concatenate([trial_values, values]), kind="stable")[:N]')
        return lines + [f"{old} = np.concatenate([{new}, {old}])[kept]" for old, new in pairs]
    if selects:
        lines.append("won = trial_values <= values")
        return lines + [f"{old}[won] = {new}[won]" for old, new in pairs]
    return [*lines, "points, values = trial, trial_values"]


def _close(plan: LoopPlan) -> list[str]:
    loop, ranked = plan.loop, plan.ranked_tables(_STATE)[1]
    lines = ["generation += 1"] if plan.counts else []
    if loop.final_population:
        tables = ["points", "values", *(_STATE.format(m.name) for m in plan.memories if m.is_trait)]
        gone = f"(first_size - {loop.final_population}) * (spent / evaluations)"
        lines += [
            f"N = min(N, round(first_size - {gone}))",
            f'kept = np.sort(np.argsort({ranked}, kind="stable")[:N])',
            *(f"{table} = {table}[kept]" for table in tables),
        ]
    if loop.restart:
        lines += [
            f"first, late = np.sort({ranked})[[0, N * 9 // 10]].tolist()",
            "if late - first <= 1e-12 * abs(first) or late - first < 1e-3 * (first - lowest):",
            "    break  # the population has collapsed",
        ]
    return lines
