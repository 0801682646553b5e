"""The `minimize` of the MATLAB export: the engine's loop, with only the steps that are needed."""

import textwrap
from collections.abc import Collection

from opgp.exporters.code.assignments import Rule, indented
from opgp.exporters.code.plan import RANKED, ExportedFunction, LoopPlan, among
from opgp.language.algorithm import FEWEST_GENERATIONS, MOST_GROWTH

LOOP_HELPERS = {
    "evaluate": """function [values, tally] = evaluate(objective, points, tally)
    % Stops at the budget, notes the best point, and ranks NaN last.
    values = NaN(size(points, 1), 1);
    for i = 1:min(size(points, 1), tally.budget - tally.spent)
        values(i) = objective(points(i, :));
        tally.spent = tally.spent + 1;
        if values(i) < tally.lowest || isnan(tally.lowest)
            tally.found = points(i, :);
            tally.lowest = values(i);
        end
    end
    values(isnan(values)) = Inf;
end""",
    "tournament": """function winners = tournament(values, rounds)
    % For each offspring, the best of ROUNDS random members.
    N = numel(values);
    rivals = randi(N, N, rounds);
    winners = rivals(:, 1);
    for i = 2:rounds
        better = values(rivals(:, i)) < values(winners);
        winners(better) = rivals(better, i);
    end
end""",
    "round_even": """function whole = round_even(a)
    % A half goes to the even side.
    whole = round(a) - (mod(a, 2) == 0.5);
end""",
    "others": """function picks = others(N, count)
    % For each member, COUNT distinct members other than itself.
    picks = zeros(N, count);
    for i = 1:N
        picks(i, :) = 1 + mod(i - 1 + randperm(N - 1, count), N);
    end
end""",
}
_STATE = "state.{}"
_RANKS = {
    "best": "order(1)",
    "second": "order(min(2, N))",
    "third": "order(min(3, N))",
    "worst": "order(N)",
}
_INPUTS = {
    "mean": "mean(points, 1)",
    "mean_f": "mean(values)",
    "child": "trial",
    "f_child": "trial_values",
    "population": "points",
}
_REPAIRS = {
    "clip": [],
    "reflect": ["trial = 2 * min(max(trial, lower), upper) - trial;"],
    "midpoint": [
        "inside = min(max(trial, lower), upper);",
        "trial = where(inside == trial, trial, (inside + {parent}) / 2);",
    ],
}


def minimize_lines(plan: LoopPlan, rule: Rule, name: str) -> list[str]:
    loop, names = plan.loop, "objective, lower, upper, evaluations, N"
    about = textwrap.wrap(f"Loop: {loop}.", 92)
    if plan.memories:
        names += ", callback"
        about.append(
            "CALLBACK(state), if given, sees the states and traits before each generation."
        )
    generation = [
        *(["if nargin > 5", "    callback(state);", "end"] if plan.memories else []),
        *_shared(plan, plan.inputs, *plan.ranked_tables(_STATE)),
        *(f"{key} = {code};" for key, code in plan.formulas(rule, _STATE).items()),
        *_choose(plan),
        *_breed(plan, name),
        *_survive(plan),
        *_close(plan),
    ]
    run = [*_settle(plan), "while tally.spent < evaluations", *indented(generation), "end"]
    start = ["generation = 0;"] if plan.counts else []
    if loop.region:
        start += [
            "% The region of the first points, in shares of the bounds.",
            "region = [",
            *indented([f"{low!r}, {high!r}" for low, high in loop.region]),
            "]';",
            "if size(region, 2) ~= D",
            f"    error('this optimiser is for {len(loop.region)} coordinates');",
            "end",
            "low = lower + region(1, :) .* (upper - lower);",
            "high = lower + region(2, :) .* (upper - lower);",
        ]
    if plan.grows:
        most = f"min({MOST_GROWTH} * N, floor(evaluations / {FEWEST_GENERATIONS}))"
        start.append(f"most = max(N, {most});")
        run.append(f"N = min(round_even({loop.growth!r} * first_size), most);")
    elif loop.restart and loop.final_population:
        run.append("N = first_size;")
    if loop.restart:
        run = ["while tally.spent < evaluations", *indented(run), "end"]
    body = [
        "% OBJECTIVE takes one point as a row. The population size N may be left out, or [].",
        *(f"% {line}" for line in about),
        "lower = lower(:)';",
        "upper = upper(:)';",
        "D = numel(lower);",
        "if nargin < 5 || isempty(N)",
        f"    N = {plan.population(' ^ ', 'round_even')};",
        "end",
        "tally = struct('found', [], 'lowest', NaN, 'spent', 0, 'budget', evaluations);",
        *start,
        *run,
        "x = tally.found;",
        "value = tally.lowest;",
        "spent = tally.spent;",
    ]
    return [f"function [x, value, spent] = minimize({names})", *indented(body), "end"]


def _settle(plan: LoopPlan) -> list[str]:
    lines = ["first_size = N;"] if plan.grows or plan.loop.final_population else []
    low, high = ("low", "high") if plan.loop.region else ("lower", "upper")
    lines += [
        f"points = {low} + rand(N, D) .* ({high} - {low});",
        "[values, tally] = evaluate(objective, points, tally);",
    ]
    if plan.uses("past"):
        lines.append("archive = points;")
    if plan.memories:
        lines += _shared(plan, plan.first.inputs, "points", "values")
        lines += _call(plan, "state = first_values", plan.first, [])
    return lines


def _shared(plan: LoopPlan, inputs: Collection[str], table: str, values: str) -> list[str]:
    """Works out those of the inputs that the whole generation shares."""
    share = plan.loop.elite_share
    steps = [
        (RANKED, f"[~, order] = sort({values});"),
        (("elite", "elite_mean"), f"top = order(1:max(1, round_even({share!r} * N)));"),
        (("elite_mean",), f"elite_mean = mean({table}(top, :), 1);"),
        (("mu_eff",), f"mu_eff = 1 / sum(rank_weights(N, {share!r}) .^ 2);"),
        (("t",), "t = tally.spent / evaluations;"),
    ]
    return [line for names, line in steps if among(inputs, *names)]


def _choose(plan: LoopPlan) -> list[str]:
    lines = ["i_elite = top(randi(numel(top), N, 1));"] if plan.uses("elite") else []
    if (rounds := plan.loop.tournament) > 1:
        lines += [f"i_{p} = tournament(values, {rounds});" for p in plan.parents]
    elif plan.parents:
        lines.append(f"picks = others(N, {len(plan.parents)});")
        lines += [f"i_{p} = picks(:, {k});" for k, p in enumerate(plan.parents, 1)]
    return lines + (["past = archive(randi(N, N, 1), :);"] if plan.uses("past") else [])


def _input(plan: LoopPlan, name: str, first: bool = False) -> str:
    table, rows = plan.source(name, _RANKS, _STATE, first) or (_INPUTS.get(name, name), None)
    return f"{table}({rows}, :)" if rows else table


def _call(plan: LoopPlan, start: str, stage: ExportedFunction, further: list[str]) -> list[str]:
    lines = [f"{start}("]
    for given in (*(_input(plan, name, stage is plan.first) for name in stage.inputs), *further):
        if len(lines[-1] + given) > 80:
            lines[-1:] = [f"{lines[-1]}...", "    "]
        lines[-1] += f"{given}, "
    return [*lines[:-1], lines[-1].removesuffix(", ") + ");"]


def _breed(plan: LoopPlan, function: str) -> list[str]:
    results = "[trial, drawn]" if plan.drawn else "trial"
    lines = _call(plan, f"{results} = {function}", plan.breeding, [] if plan.has_rows else ["N"])
    parent = _input(plan, plan.parent)
    if plan.parent not in plan.breeding.inputs:
        lines.append(f"trial = where(isfinite(trial), trial, {parent});")
    return [
        *lines,
        *(line.format(parent=parent) for line in _REPAIRS[plan.loop.repair]),
        "trial = min(max(trial, lower), upper);",
        "[trial_values, tally] = evaluate(objective, trial, tally);",
    ]


def _survive(plan: LoopPlan) -> list[str]:
    lines, pairs = [], [("points", "trial"), ("values", "trial_values")]
    selects = plan.loop.survival in ("truncation", "one-to-one")
    if plan.memories:
        traits = [each.name for each in plan.memories if each.is_trait and selects]
        target = "learned" if traits else "state"
        lines += _call(
            plan, f"{target} = next_values", plan.update, ["drawn"] if plan.drawn else []
        )
        pairs += [(_STATE.format(name), f"learned.{name}") for name in traits]
        if traits:
            lines += [f"state.{n} = learned.{n};" for n in plan.leaves if n not in traits]
    if plan.uses("past"):
        lines += ["if rand() < 0.5", "    archive = points;", "end"]
    if plan.loop.survival == "truncation":
        lines.append("[~, kept] = sort([trial_values; values]);")
        for old, new in pairs:
            lines += [f"{old} = [{new}; {old}];", f"{old} = {old}(kept(1:N), :);"]
        return lines
    if selects:
        lines.append("won = trial_values <= values;")
        return lines + [f"{old}(won, :) = {new}(won, :);" for old, new in pairs]
    return lines + [f"{old} = {new};" for old, new in pairs]


def _close(plan: LoopPlan) -> list[str]:
    loop, ranked = plan.loop, plan.ranked_tables(_STATE)[1]
    lines = ["generation = generation + 1;"] if plan.counts else []
    if loop.final_population:
        tables = ["points", "values", *(_STATE.format(m.name) for m in plan.memories if m.is_trait)]
        gone = f"(first_size - {loop.final_population}) * (tally.spent / evaluations)"
        lines += [
            f"N = min(N, round_even(first_size - {gone}));",
            f"[~, kept] = sort({ranked});",
            "kept = sort(kept(1:N));",
            *(f"{table} = {table}(kept, :);" for table in tables),
        ]
    if loop.restart:
        lines += [
            f"sorted = sort({ranked});",
            "gap = sorted(1 + floor(N * 9 / 10)) - sorted(1);",
            "if gap <= 1e-12 * abs(sorted(1)) || gap < 1e-3 * (sorted(1) - tally.lowest)",
            "    break  % the population has collapsed",
            "end",
        ]
    return lines
