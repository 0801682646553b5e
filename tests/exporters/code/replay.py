"""One run of an algorithm on the interpreter, from random numbers that an export can replay."""

import dataclasses
import functools

import numpy as np

import opgp
from opgp.catalogue.learning import LEARNING
from opgp.catalogue.resolve import as_algorithm
from opgp.language.algorithm import SURVIVALS
from opgp.language.interpreter import SAMPLERS, evaluate, expanded
from opgp.language.learning import effective_winners, first_values, next_values, with_memories
from opgp.language.legend import parts_of
from opgp.language.primitives import NORMAL_DRAWS
from opgp.language.rule import memories_of, offspring_of
from opgp.language.terminals import PARENTS, RANKS
from tests.exporters.samples import AWKWARD_RULES, EVERYTHING, sentences
from tests.formulas import random_rule

DIM, LIMIT, GENERATIONS = 3, 5.0, 5
POOLS = np.random.default_rng(0).random(20_000), np.random.default_rng(1).normal(size=20_000)


class Replay:
    """Stands in for a generator, and hands out given uniform and normal numbers in turn."""

    def __init__(self, uniform, normal):
        self.left = {"rand": uniform, "randn": normal}

    def take(self, name, shape):
        taken, self.left[name] = np.split(self.left[name], [np.prod(shape, dtype=int)])
        return taken.reshape(shape).copy()

    def random(self, shape=()):
        return self.take("rand", shape)

    def standard_normal(self, shape):
        return self.take("randn", shape)

    def standard_cauchy(self, shape):
        return np.tan(np.pi * (self.random(shape) - 0.5))

    def uniform(self, low, high, shape):
        return low + self.random(shape) * (high - low)

    def integers(self, high, size):
        return np.floor(self.random(size) * high).astype(int)

    def choice(self, options, count, replace=True):
        if replace:
            return options[self.integers(len(options), count)]
        return np.argsort(self.random(options))[:count]


def objective(points):
    return np.sum((points - 1) ** 2 * np.arange(1, DIM + 1), axis=-1)


def plateau(points):
    """Flat enough for a population to collapse at once."""
    return 1 + 1e-16 * np.floor(objective(points) / 200)


@functools.cache
def cases(random_rules):
    """Algorithms with their objectives: published rules, built-in memories, and random rules."""
    found = []
    for i, name in enumerate([*LEARNING, "general", "pso"]):
        given = as_algorithm(name)
        size = {"population": min(given.loop.population, 13), "elite_share": 0.5}
        loop = dataclasses.replace(
            given.loop, dimension_power=0, budget_power=0, mirror=i % 2 == 0, **size
        )
        found.append((opgp.Algorithm(given.operator, loop), objective))
    mixed = opgp.parse(AWKWARD_RULES[1])
    inherited = opgp.parse("k = trait(x); k.next = child + v; x1 + 0.3*(k - x2) + 0.2*v + randn(D)")
    for i, survival in enumerate(SURVIVALS):
        loop = opgp.Loop(population=9, survival=survival, tournament=1 + i % 3, drift_rate=0.3)
        shrinks = dataclasses.replace(loop, final_population=5, mirror=True, repair="reflect")
        found += [(opgp.Algorithm(opgp.parse(EVERYTHING), loop), objective)]
        found += [(opgp.Algorithm(each, shrinks), objective) for each in (mixed, inherited)]
    region = [(j / 10, 0.5 + j / 8) for j in range(DIM)]
    grows = opgp.Loop(population=2, restart=True, growth=2.5, region=region)
    found.append((opgp.Algorithm(inherited, grows), plateau))
    rng = np.random.default_rng(0)
    rules = [opgp.parse(AWKWARD_RULES[2]), *(s for s in sentences(3) if s.expression.op == "rule")]
    rules += [random_rule(rng) for _ in range(random_rules)]
    for seed, rule in enumerate(rules[:random_rules]):
        loop = opgp.Loop(population=12, survival=SURVIVALS[seed % 4], elite_share=0.5)
        loop = dataclasses.replace(loop, mirror=seed % 3 == 0)
        found.append((opgp.Algorithm(rule, loop), objective))
    return found


def budget_of(algorithm):
    return 150 if algorithm.loop.growth == 2.5 else (GENERATIONS + 1) * algorithm.loop.population


def _draw(terms, rng, points, mirror, draws):
    nodes = [node for node in parts_of(terms) if node.is_draw and node.value.tag not in draws]
    for node in nodes:
        count = len(points)
        if node.op == "spread":
            made = rng.standard_normal((count, count)) @ (points - points.mean(0)) / np.sqrt(count)
        else:
            made = SAMPLERS[node.op](rng, (count, DIM) if node.vector else (count,))
        if mirror and node.op in NORMAL_DRAWS:
            made[1::2] = -made[:-1:2]
        draws[node.value.tag] = made
    return draws


def _by_tag(terms):
    return sorted((node for node in parts_of(terms) if node.is_draw), key=lambda n: n.value.tag)


def _shared(loop, points, values, leaders, scores):
    order, elites = np.argsort(scores, kind="stable"), loop.elites(len(points))
    inputs = {"x": points, "f_x": values, "population": points, "N": len(points)}
    inputs |= {"mean": points.mean(0), "mean_f": values.mean(), "lower": np.full(DIM, -LIMIT)}
    inputs |= {"upper": np.full(DIM, LIMIT), "mu_eff": effective_winners(elites)}
    for name, rank in RANKS.items():
        row = order[min(rank, len(order) - 1)]
        inputs |= {name: leaders[row], f"f_{name}": scores[row]}
    return inputs | {"elite_mean": leaders[order[:elites]].mean(0)}, order[:elites]


def _parents(loop, names, values, rng):
    count = len(values)
    if loop.tournament > 1:
        rivals = [rng.integers(count, (count, loop.tournament)) for _ in names]
        return [[min(row, key=values.__getitem__) for row in table] for table in rivals]
    if not names:
        return []
    steps = [1 + rng.choice(count - 1, len(names), False) for _ in range(count)]
    return (np.arange(count) + np.transpose(steps)) % count


def interpreted(algorithm, function, shake=0.0):
    """Before each generation its state, by name, and with it the `child` that it then breeds."""
    loop, rng, budget = algorithm.loop, Replay(*POOLS), budget_of(algorithm)
    operator = with_memories(algorithm.operator, loop)
    core = expanded(operator.expression)
    memories = memories_of(core)
    traits = [each for each in memories if each.is_trait]
    reads = {name.removeprefix("f_") for name in operator.reads}
    history, spent, size, generation, lowest = [], 0, loop.population, 0, np.inf
    while spent < budget:
        low, high = LIMIT * (2 * np.transpose(loop.region or [(0, 1)]) - 1)
        points = rng.uniform(low, high, (size, DIM))
        points *= 1 + shake * np.sin(np.arange(points.size)).reshape(points.shape)
        values, spent, start = function(points), spent + size, size
        leaders, scores, archive, lowest = points, values, points, min(lowest, values.min())
        inputs = _shared(loop, points, values, leaders, scores)[0]
        inputs |= {"t": spent / budget, "generation": generation}
        draws = _draw([each.first for each in memories], rng, points, loop.mirror, {})
        state = first_values(operator, inputs, draws, loop.elites(size))
        while spent < budget:
            inputs, top = _shared(loop, points, values, leaders, scores)
            inputs |= {"t": spent / budget, "generation": generation}
            if "elite" in reads:
                rows = rng.choice(top, size)
                inputs |= {"elite": leaders[rows], "f_elite": scores[rows]}
            names = [name for name in PARENTS if name in reads]
            picks = dict(zip(names, _parents(loop, names, values, rng), strict=True))
            for name, rows in picks.items():
                inputs |= {name: points[rows], f"f_{name}": values[rows]}
            if "past" in reads:
                inputs["past"] = archive[rng.integers(size, size)]
            parent = picks.get(operator.parent, np.arange(size))
            inputs |= state | {
                m.name: state[m.name][parent] for m in traits if not m.leaf.value.own
            }
            draws = _draw(_by_tag([offspring_of(core)]), rng, points, loop.mirror, {})
            child = evaluate(offspring_of(operator.bound), inputs, draws, DIM)
            child = np.where(np.isfinite(child), child, points[parent])
            inside = child.clip(-LIMIT, LIMIT)
            halfway = np.where(inside == child, child, (inside + points[parent]) / 2)
            repaired = {"clip": inside, "reflect": 2 * inside - child, "midpoint": halfway}
            child = repaired[loop.repair].clip(-LIMIT, LIMIT)
            history.append((spent, state | {"child": child[: budget - spent]}))
            results, spent, generation = function(child), min(budget, spent + size), generation + 1
            lowest = min(lowest, results.min())
            _draw(_by_tag([each.next for each in memories]), rng, points, loop.mirror, draws)
            inputs |= {"child": child, "f_child": results}
            learned = next_values(operator, inputs, draws, loop.elites(size))
            if "past" in reads and rng.random() < 0.5:
                archive = points
            own = np.arange(size)
            kept = {
                "truncation": np.argsort(np.append(results, values), kind="stable")[:size],
                "one-to-one": np.where(results <= values, own, own + size),
            }.get(loop.survival, own)
            if loop.survival == "swarm":
                leaders = np.where((results <= scores)[:, None], child, leaders)
                scores = np.minimum(results, scores)
            points, values = np.vstack([child, points])[kept], np.append(results, values)[kept]
            if loop.survival != "swarm":
                leaders, scores = points, values
            if loop.final_population:
                size = min(size, round(start + (loop.final_population - start) * spent / budget))
            stay = np.sort(np.argsort(scores, kind="stable")[:size])
            points, values, leaders, scores = (a[stay] for a in (points, values, leaders, scores))
            state = learned | {
                m.name: np.concatenate([learned[m.name], state[m.name]])[kept][stay] for m in traits
            }
            first, late = np.sort(scores)[[0, size * 9 // 10]]
            hopeless = late - first < 1e-3 * (first - lowest)
            if loop.restart and (late - first <= 1e-12 * abs(first) or hopeless):
                size = min(round(start * loop.growth), loop.largest_population(DIM, budget))
                break
    return history


@functools.cache
def expectations(algorithm, function):
    """The generations of a run, for as long as the last digits of its start do not decide them."""
    sound, shaken = [], interpreted(algorithm, function, 1e-12)
    for (spent, state), (_, other) in zip(interpreted(algorithm, function), shaken, strict=False):
        for name, value in state.items():
            size = 1e-9 * np.abs(np.nan_to_num(value)).max()
            if not np.allclose(value, other[name], 1e-8, size, equal_nan=True):
                return sound
        sound.append((spent, state))
    return sound


def assert_follows(algorithm, function, states, evaluated):
    """Compare what an export held and evaluated with the interpreter, and count the generations."""
    expected = expectations(algorithm, function)
    assert len(states) >= len(expected) and len(evaluated) == budget_of(algorithm)
    for generation, ((spent, state), held) in enumerate(zip(expected, states, strict=False)):
        held = {**held, "child": evaluated[spent : spent + len(state["child"])]}
        for name, value in state.items():
            if name not in held:  # the code cannot use this name
                name = {"σ": "memory", "end": "end_value"}.get(name, f"{name}_value")
            size = 1e-7 * np.abs(np.nan_to_num(value)).max()
            note = f"{name} in generation {generation} of {algorithm}; {algorithm.loop}"
            actual = np.reshape(held[name], np.shape(value))
            np.testing.assert_allclose(actual, value, 1e-6, size, err_msg=note)
    return len(expected)
