"""An operator in its loop, as the lines of a LaTeX algorithm that fits one of two columns."""

from opgp.exporters.code.plan import LoopPlan
from opgp.language.algorithm import SMALLEST_SCALED_POPULATION, Algorithm, Loop
from opgp.language.expression import Expr, substitute, terminal, walk
from opgp.language.latex import COLUMN, Typeset
from opgp.language.legend import scope
from opgp.language.primitives import MEANS
from opgp.language.rule import offspring_of, rule_of
from opgp.language.symbols import OFFSPRING, terminal_symbol, width

_X, _DRIFT = terminal_symbol("x"), terminal_symbol("drift")
_ROOM = COLUMN - 2  # the block is set small, but numbered and indented
_ONE_LINE = 38  # letters
# The symbols of the memories behind drift, v and pbest.
_BUILT_IN = {
    "last_mean": r"\bar{\mathbf{x}}_{\mathrm{old}}",
    "last_drift": r"\mathbf{d}_{\mathrm{old}}",
    "move": terminal_symbol("v"),
    "own_best": terminal_symbol("pbest"),
    "own_best_value": r"f_{\mathrm{pbest}}",
}
# What is worked out once a generation. {ranked} is what the ranked terminals read.
_SHARED = {
    "best": "the best of {ranked}",
    "second": "the second best of {ranked}",
    "third": "the third best of {ranked}",
    "worst": "the worst of {ranked}",
    "mean": "the mean of $P$",
    "elite_mean": "the mean of the best {share} of {ranked}",
    "mean_f": "the mean objective value of $P$",
    "t": "the share of the budget spent",
    "generation": "the number of generations bred so far",
}
_CONSTANTS = {
    "index": "each coordinate's number, from 0",
    "mu_eff": "1 over the sum of the squared log-rank weights of the best {share}",
}
_REPAIRS = {
    "clip": f"Clip ${OFFSPRING}$ to the bounds",
    "reflect": f"Reflect ${OFFSPRING}$ at the bounds",
    "midpoint": f"Where ${OFFSPRING}$ passes a bound, put it halfway from {{parent}} to the bound",
}
_SURVIVALS = {
    "truncation": "$P \\gets$ the best $N$ of $P$ and the offspring",
    "one-to-one": f"Replace each ${_X}$ by its offspring if $f({OFFSPRING}) \\leq f({_X})$",
    "swarm": f"Replace each ${_X}$ by its offspring",
    "comma": "$P \\gets$ the offspring",
}


class Block:
    def __init__(self, algorithm: Algorithm) -> None:
        self.plan = plan = LoopPlan(algorithm)
        self.loop, built_in = plan.loop, plan.built_in
        root = rule_of(offspring_of(plan.operator.expression), built_in.memories)
        root = substitute(root, {terminal(name): e for name, e in built_in.meanings.items()})
        given = {leaf: _BUILT_IN[name] for name, leaf in built_in.leaves.items()}
        if (drift := built_in.meanings.get("drift")) and drift.args:
            given[drift] = _DRIFT
        self.typeset = Typeset(root, room=_ROOM, given=given)
        self.share = rf"{100 * self.loop.elite_share:g}\%"
        self.ranked = f"the ${_BUILT_IN['own_best']}$ of $P$" if plan.ranks_bests else "$P$"
        self.updated = [each for each in self.typeset.memories if each.next is not each.leaf]
        # The named terms that need no evaluated offspring: each offspring's own, and those shared.
        late = {terminal("child"), terminal("f_child")}
        for node in walk(self.typeset.root):
            if node.op in MEANS or not late.isdisjoint(node.args):
                late.add(node)
        terms = self.typeset.defined(self.typeset.offspring, *(m.next for m in self.updated))
        self.bred = [node for node in terms if node.each and node not in late]
        self.shared = [
            node
            for node in self.typeset.defined(self.typeset.offspring, *self.bred)
            if not node.each
        ]

    def lines(self) -> list[str]:
        """What stands inside the `algorithmic` environment."""
        plan = self.plan
        given = [f"population size $N = {_size(self.loop)}$"]
        given += [f"${a} = {b}$" for a, b in self.typeset.parameters(plan.operator.parameters)]
        bounds = f"${terminal_symbol('lower')}$, ${terminal_symbol('upper')}$"
        own = plan.uses("x") or plan.parent == "x" or self.loop.tournament == 1
        each = f"${_X} \\in P$" if own or self.loop.keeps_places or plan.uses("v") else None
        return [
            rf"\Require objective $f$, bounds {bounds} in $D$ dimensions, "
            f"a budget of $B$ evaluations, {', '.join(given)}",
            *_states(self._start(), 0),
            r"\While{the budget is not spent}",
            *_states(self._shared(), 1),
            rf"  \For{{each {each or 'of $N$ offspring'}}}",
            *_states(self._breeding(), 2),
            r"  \EndFor",
            *_states([*self._learning(), *self._closing()], 1),
            r"\EndWhile",
            r"\State \Return the best point found",
        ]

    def notation(self) -> str:
        """A paragraph on the signs that no line defines."""
        read = {node.value for node in walk(self.typeset.root) if node.op == "terminal"}
        found = [
            (terminal_symbol(name), meaning.format(share=self.share))
            for name, meaning in _CONSTANTS.items()
            if name in read
        ]
        found += self.typeset.notation(self.share)
        return " ".join(f"${sign}$: {meaning}." for sign, meaning in found)

    def _assign(self, left: str, lines: list[str], relation: str = r"\gets") -> str:
        if len(lines) == 1:
            return f"${{{left} {relation} {lines[0]}}}$"
        rest = "".join(rf" \\[-2pt] &\textstyle\quad {line}" for line in lines[1:])
        first = rf"{left} &\textstyle{{}}{relation} {lines[0]}"
        return rf"$\begin{{aligned}}[t] {first}{rest} \end{{aligned}}$"

    def _term(self, node: Expr) -> str:
        left, lines = self.typeset.symbols[node], self.typeset.lines(node)
        if node.is_draw:
            drawn = self._assign(left, lines, r"\sim")
            return f"Draw {drawn}, {scope(node)}"
        return self._assign(left, lines)

    def _terminals(self, names: list[str], ranked: str) -> list[str]:
        return [
            f"${terminal_symbol(name)} \\gets$ {meaning.format(ranked=ranked, share=self.share)}"
            for name, meaning in _SHARED.items()
            if name in names or f"f_{name}" in names
        ]

    def _start(self) -> list[str]:
        typeset, steps = self.typeset, dict[str, None]()
        for each in typeset.memories:
            terms = [(self._term(node), node.each) for node in typeset.defined(each.first)]
            terms.append(
                (self._assign(typeset.leaves[each.leaf], typeset.first(each)), each.is_trait)
            )
            for step, for_each in terms:
                steps[f"{step} for each ${_X} \\in P$" if for_each else step] = None
        lines = ["$P \\gets N$ uniform random points, evaluated"]
        if self.loop.region:
            ends = ", ".join(f"$[{low:g}, {high:g}]$" for low, high in self.loop.region)
            lines[0] += f"; as shares of the bounds, their coordinates lie in {ends}"
        lines += self._terminals(self.plan.first.inputs, "$P$")
        if self.plan.first.means:
            lines.append("Take the members of $P$ for the offspring in the means of the next line")
        return [*lines, "; ".join(steps)] if steps else lines

    def _shared(self) -> list[str]:
        return [*self._terminals([*self.plan.inputs], self.ranked), *map(self._term, self.shared)]

    def _breeding(self) -> list[str]:
        plan, typeset, steps = self.plan, self.typeset, []
        if parents := ", ".join(map(terminal_symbol, plan.parents)):
            how = f"each as the best of {self.loop.tournament} random members"
            how = how if self.loop.tournament > 1 else f"at random, distinct and other than ${_X}$"
            steps.append(f"Pick ${parents}$ from $P$, {how}")
        sources = {
            "elite": f"a random one of the best {self.share} of {self.ranked}",
            "past": "a random member of the archive, at first $P$",
        }
        steps += [f"${terminal_symbol(n)} \\gets$ {s}" for n, s in sources.items() if plan.uses(n)]
        parent = terminal_symbol(plan.parent)
        inherited = [m for m in typeset.memories if m.is_trait and not m.leaf.value.own]
        if inherited and plan.parent != "x":
            traits = ", ".join(typeset.leaves[each.leaf] for each in inherited)
            steps.append(f"Read ${traits}$ from ${parent}$")
        steps += _joined(list(map(self._term, self.bred)))
        if self.loop.mirror:
            steps.insert(
                0, "For every second offspring, negate the standard normal draws of the one before"
            )
        steps.append(self._assign(OFFSPRING, typeset.value(typeset.offspring)))
        repair = _REPAIRS[self.loop.repair].replace("{parent}", f"${parent}$")
        return [*steps, f"{repair}, and evaluate ${OFFSPRING}$"]

    def _learning(self) -> list[str]:
        typeset, steps = self.typeset, []
        done, new = {*self.shared, *self.bred}, {}
        for each in self.updated:
            for node in (node for node in typeset.defined(each.next) if node not in done):
                done.add(node)
                steps.append(self._term(node) + (f" for each ${OFFSPRING}$" if node.each else ""))
            left = new[each] = typeset.updated(each)
            if not each.is_trait and (not each.next.args or each.next in typeset.symbols):
                new[each] = typeset.value(each.next)[0]
            else:
                step = self._assign(left, typeset.value(each.next))
                steps.append(f"{step} for each ${OFFSPRING}$" if each.is_trait else step)
        steps = _joined(steps)
        for is_trait, text in (
            (False, "${old} \\gets {new}$"),
            (True, "Each ${child}$ carries ${new}$ as its ${old}$"),
        ):
            if chosen := [each for each in self.updated if each.is_trait == is_trait]:
                old = ", ".join(typeset.leaves[each.leaf] for each in chosen)
                values = ", ".join(new[each] for each in chosen)
                steps.append(text.format(old=old, new=values, child=OFFSPRING))
        if len(self.plan.built_in.leaves) < len(typeset.memories) and self.updated:
            unsound = "not finite or no covariance" if self.plan.covariances else "not finite"
            steps[-1] += f"; where a new value is {unsound}, the old one stays"
        return steps

    def _closing(self) -> list[str]:
        loop = self.loop
        steps = ["With probability $1/2$, make $P$ the archive"] if self.plan.uses("past") else []
        steps.append(_SURVIVALS[loop.survival])
        if loop.final_population:
            steps.append(
                "Drop the worst of $P$, so that $N$ falls linearly with the budget spent, "
                f"to {loop.final_population} at its end"
            )
        if loop.restart:
            growth = f", with {loop.growth:g} times the population" if self.plan.grows else ""
            steps.append(f"If the values in $P$ have collapsed, start afresh from line 1{growth}")
        return steps


def _joined(steps: list[str]) -> list[str]:
    """Short assignments share a line."""
    lines: list[str] = []
    for step in steps:
        both = [*lines[-1:], step]
        bare = all(each.startswith("${") and each.endswith("}$") for each in both)
        if lines and bare and width("".join(both)) <= _ROOM + 6 and "cases" not in "".join(both):
            lines[-1] += f"; {step}"
        else:
            lines.append(step)
    return lines


def _states(steps: list[str], depth: int) -> list[str]:
    """A step that runs over one line keeps its indentation."""
    lines = []
    for step in steps:
        prose = "".join(step.split("$")[::2])
        if depth and prose and len(prose) + sum(map(width, step.split("$")[1::2])) > _ONE_LINE:
            box = rf"\dimexpr\linewidth-\algorithmicindent*{depth}-1pt"
            lines.append(rf"\State \parbox[t]{{{box}}}{{\raggedright {step}\strut}}")
        else:
            lines.append(rf"\State {step}")
    return ["  " * depth + line for line in lines]


def _size(loop: Loop) -> str:
    size = str(loop.population)
    for base, power in (("(D/10)", loop.dimension_power), (r"(B/(1000\,D))", loop.budget_power)):
        if power != 0:
            size += rf"\,{base}" if power == 1 else rf"\,{base}^{{{power:g}}}"
    return (
        size
        if size.isdigit()
        else f"{{{size}}}$, rounded and at least ${SMALLEST_SCALED_POPULATION}"
    )
