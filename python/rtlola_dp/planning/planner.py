"""From the analysis to a plan."""

from __future__ import annotations

import difflib
from collections.abc import Hashable
from functools import cached_property

from rtlola_dp.analysis.facts import Facts
from rtlola_dp.analysis.open_families import thresholds_of
from rtlola_dp.analysis.raw import Raw
from rtlola_dp.errors import SpecError, UsageError
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import Output
from rtlola_dp.normalising.exact_tests import EXACT_TEST
from rtlola_dp.options import Options, exact
from rtlola_dp.planning import refusals
from rtlola_dp.planning.budget import Budget
from rtlola_dp.planning.candidates import find_candidates
from rtlola_dp.planning.cuts import Cut, Cuts
from rtlola_dp.planning.error_model import ErrorModel, Errors
from rtlola_dp.planning.grouping import DEFAULT_HORIZON, Grouping
from rtlola_dp.planning.heuristics import heuristic_cuts
from rtlola_dp.planning.plan import Plan
from rtlola_dp.planning.rates import Rates
from rtlola_dp.planning.search import best_cut
from rtlola_dp.planning.unit_refusals import presence_error

#: The loss of an exact test on a noisy float, whose answer no ε makes right.
_BROKEN_TEST = 1e6
#: A stream with open keys counts this many times: keys of up to a dozen times its noise are hidden altogether.
_BEHIND_THRESHOLD = 16


class Planner:
    """Sees the specification and the options, and never a trace."""

    def __init__(self, source: Source, ideal: Facts, raw: Raw, options: Options) -> None:
        self.source, self.ideal, self.raw, self.options = source, ideal, raw, options
        self._spec = ideal.dependencies.spec
        self.candidates = find_candidates(ideal, raw, options)
        self.cuts = Cuts(ideal.dependencies, self.candidates)
        if path := self.cuts.leak(self.candidates):
            raise (presence_error if ideal.unit.hides_events else refusals.leak_error)(source, path, ideal, raw)
        self.model = ErrorModel(ideal, Rates(ideal, options.rates), options.horizon or DEFAULT_HORIZON)
        self._grouping = Grouping(ideal, options)
        self._position = {name: index for index, name in enumerate(self._spec.streams)}
        self.exact_tests = {s.name for s in self._spec.outputs if s.part_kind == EXACT_TEST}
        self._assessed: dict[Cut, tuple[Budget, Errors]] = {}

    @cached_property
    def _seeds(self) -> dict[str, Cut]:
        return heuristic_cuts(self.ideal, self.cuts, self.candidates)

    @cached_property
    def heuristics(self) -> dict[str, Plan]:
        """The paper's four plans, each with its even split of ε."""
        return {strategy: self._plan(strategy, cut, even=True) for strategy, cut in self._seeds.items()}

    @cached_property
    def _yardsticks(self) -> dict[str, float]:
        """For each printed stream, its least error under any heuristic.

        The loss is the mean, over the printed streams, of their error over this. So no stream counts for more because
        of its unit or its size, and none is given up for the sake of another.
        """
        least: dict[str, float] = {}
        for budget, errors in map(self._assess, self._seeds.values()):
            fractions = budget.fractions(None)
            for name, parts in errors.faults.items():
                if error := sum(fault / fractions[index] ** 2 for index, fault in parts.items()):
                    least[name] = min(least.get(name, error), error)
        behind = thresholds_of(self._spec)
        return {name: error / _BEHIND_THRESHOLD if name in behind else error for name, error in least.items()}

    def plan(self) -> Plan:
        strategy = self.options.strategy
        if self.options.barriers:
            return self._plan("barriers", self._given(), even=strategy != "auto")
        if strategy != "auto":
            return self.heuristics[strategy]
        seeds = [*self._seeds.values(), self.cuts.walk(lambda _: True)]
        if self.exact_tests:
            seeds += [self.cuts.walk((seed.barriers | self.exact_tests).__contains__) for seed in seeds]
        cut = best_cut(self.cuts, seeds, self._unit, lambda cut: self._loss(cut, even=False))
        best = self._plan("auto", cut, even=False)
        least = min(self.heuristics.values(), key=lambda plan: plan.loss)
        return best if best.loss <= least.loss else Plan("auto", least.shares, least.processed, least.loss)

    def errors(self, plan: Plan) -> Errors:
        return self._assess(Cut(plan.barriers, plan.processed))[1]

    def faults_without(self, plan: Plan, output: str) -> dict[str, float]:
        """The error of each printed stream, if the user's `output` were not printed and its barriers were gone."""
        stack, reached = [name for name in self.cuts.printed if self._spec[name].origin != output], set()
        while stack:
            if (name := stack.pop()) not in reached:
                reached.add(name)
                stack += self.cuts.sources[name] if name in plan.processed else ()
        cut = Cut(plan.barriers & reached, plan.processed & reached)
        budget, errors = self._assess(cut)
        fractions = budget.fractions(self._weights(cut)) if cut.barriers else []
        return {name: sum(f / fractions[i] ** 2 for i, f in parts.items()) for name, parts in errors.faults.items()}

    def _unit(self, name: str) -> Hashable:
        stream = self._spec[name]
        return (stream.origin, stream.role) if isinstance(stream, Output) and stream.stands_for else name

    def _assess(self, cut: Cut) -> tuple[Budget, Errors]:
        if cut not in self._assessed:
            groups = self._grouping.groups(
                self.candidates[n] for n in sorted(cut.barriers, key=self._position.__getitem__)
            )
            self._assessed[cut] = Budget(groups, self.raw.facts.moves), self.model.errors(groups, cut.processed)
        return self._assessed[cut]

    def _weights(self, cut: Cut) -> list[float]:
        """What each group adds to the loss at a share of 1."""
        budget, errors = self._assess(cut)
        weights = [0.0] * len(budget.groups)
        for name, yardstick in self._yardsticks.items():
            for index, fault in errors.faults[name].items():
                weights[index] += fault / yardstick / len(self._yardsticks)
        return weights

    def _loss(self, cut: Cut, even: bool) -> float:
        weights = self._weights(cut)
        fractions = self._assess(cut)[0].fractions(None if even else weights)
        broken = len(self.exact_tests & cut.processed & self.candidates.keys())
        return sum(weight / part**2 for weight, part in zip(weights, fractions, strict=True)) + broken * _BROKEN_TEST

    def _plan(self, strategy: str, cut: Cut, even: bool) -> Plan:
        shares = self._assess(cut)[0].shares(None if even else self._weights(cut), exact(self.options.epsilon))
        return Plan(strategy, shares, cut.processed, self._loss(cut, even))

    def _given(self) -> Cut:
        wanted = {name: self._streams_for(name) for name in self.options.barriers}
        barriers = set().union(*wanted.values())
        if path := self.cuts.leak(barriers):
            possible = dict.fromkeys(self._spec[name].origin for name in path if name in self.candidates)
            raise SpecError(
                f"the barriers let `{path[0]}` reach the public `{self._spec[path[-1]].origin}` without noise",
                place=self.source.place_of(self._spec[path[-1]].origin),
                notes=[f"path: {refusals.shown_path(self._spec, path)}"],
                fix=f"add --barrier for one of {', '.join(possible)}, or drop --barrier",
            )
        cut = self.cuts.walk(barriers.__contains__)
        for name, streams in wanted.items():
            if cut.barriers.isdisjoint(streams):
                message = f"no public stream reads `{name}`, except through another barrier"
                raise SpecError(message, place=self.source.place_of(name), fix=f"drop --barrier {name}")
        return cut

    def _streams_for(self, name: str) -> set[str]:
        """The stream itself; failing that, its instances; failing that, its parts."""
        own = [stream for stream in self._spec.streams.values() if stream.origin == name]
        if not own:
            close = difflib.get_close_matches(name, list(self.source.declared), 1)
            raise UsageError(
                f"--barrier names `{name}`, but there is no such stream",
                fix=f"did you mean `{close[0]}`?" if close else "`explain` lists the streams",
            )
        possible = [stream for stream in own if stream.name in self.candidates]
        whole = {s.name for s in possible if not isinstance(s, Output) or not s.role}
        if not possible:
            private = self.ideal.dependencies.private(name)
            why = refusals.why_no_barrier(name, self.ideal, self.raw) if private else "no private data reaches it"
            fix = "choose a stream that `explain` gives a sensitivity, or drop --barrier"
            raise SpecError(f"`{name}` cannot be a barrier: {why}", place=self.source.place_of(name), fix=fix)
        return whole or {stream.name for stream in possible}
