"""Picks a mechanism for each barrier, and lets aggregates of one stream share theirs where that is cheaper."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

from rtlola_dp.analysis.facts import Facts
from rtlola_dp.analysis.open_families import thresholds_of
from rtlola_dp.analysis.timing import NANOSECOND, common_step
from rtlola_dp.language.build import Clock
from rtlola_dp.language.expressions import Const, Window, accesses
from rtlola_dp.language.spec import LISTED, Output
from rtlola_dp.language.types import BOOL, Periodic
from rtlola_dp.mechanisms import balanced_tree, sliding_tree
from rtlola_dp.mechanisms.growing_tree import GrowingTree, PaperTree
from rtlola_dp.mechanisms.laplace import Laplace
from rtlola_dp.mechanisms.noise import Mechanism
from rtlola_dp.mechanisms.randomized_response import RandomizedResponse
from rtlola_dp.options import Options
from rtlola_dp.planning.plan import Candidate, Group

#: Without `--horizon`, the error of a running total is averaged over this many releases.
DEFAULT_HORIZON = 4096
#: Buckets finer than the user's own clock slow the monitor down, and lengthen the interpreter's schedule.
_MAX_BUCKETS_PER_PERIOD, _MAX_SCHEDULE, _MAX_BUCKETS = 64, 1_000_000, 4_000_000


class Grouping:
    def __init__(self, ideal: Facts, options: Options) -> None:
        self._spec, self._schedule, self._options = ideal.dependencies.spec, ideal.schedule, options
        self._open = thresholds_of(self._spec)  # A tree would show how old an instance is.
        self._known: dict[tuple[Candidate, ...], list[Group]] = {}
        self._leaves: dict[Candidate, Hashable] = {}

    def groups(self, barriers: Iterable[Candidate]) -> list[Group]:
        alike: dict[Hashable, list[Candidate]] = defaultdict(list)
        for candidate in barriers:
            if candidate not in self._leaves:
                self._leaves[candidate] = self._leaves_of(candidate)
            alike[self._leaves[candidate]].append(candidate)
        for members in map(tuple, alike.values()):
            if members not in self._known:
                self._known[members] = self._choose(members)
        return [group for members in alike.values() for group in self._known[tuple(members)]]

    def _leaves_of(self, candidate: Candidate) -> Hashable:
        """Equal for barriers that could share their noisy nodes."""
        stream, read = self._spec[candidate.name], candidate.aggregate
        if read is not None and candidate.kind == "total":
            return candidate.source, read.args, Clock.of(stream)
        if read is not None and isinstance(read.how, Window) and self._has_buckets(candidate):
            assert isinstance(stream, Output)
            # Whether a local clock's window sees the event that started it depends on the order of declarations.
            if not (isinstance(stream.pacing, Periodic) and stream.pacing.local):
                return candidate.source, read.args, read.how.discrete, stream.params, stream.spawn
        return candidate

    def _has_buckets(self, candidate: Candidate) -> bool:
        """Buckets need a window that holds just what has come since the noise began, and that never loses any of it."""
        stream, target, read = self._spec.output(candidate.name), self._spec[candidate.source], candidate.aggregate
        if read is None or candidate.kind != "window" or self._options.aggregation == "plain":
            return False
        lifetime = Clock.of(target)
        if stream.name in self._open or stream.close or lifetime.close or not self._schedule.exact:
            return False
        if stream.spawn is None:
            return all(isinstance(arg, Const) for arg in read.args)
        spawners = (self._spec[key.stream] for expr in stream.lifecycle for key in accesses(expr))
        listed = any(isinstance(spawner, Output) and spawner.role == LISTED for spawner in spawners)
        return (listed or stream.spawn == lifetime.spawn) and read.args == stream.params

    def _choose(self, members: tuple[Candidate, ...]) -> list[Group]:
        first = members[0]
        if first.kind == "total":
            horizon = self._options.horizon or DEFAULT_HORIZON
            return [Group(members, (horizon,) * len(members), self._total(), Clock.of(self._spec[first.name]))]
        if first.kind != "window" or not self._has_buckets(first):
            return [self._independent(first)]
        alone = [self._alone(member) for member in members]
        shared = self._bucketed(members) if len(members) > 1 else None
        return [shared] if shared and _is_better(shared, alone) else alone

    def _total(self) -> Mechanism:
        horizon = self._options.horizon
        if self._options.aggregation == "tree":
            return PaperTree()
        trees: list[Mechanism] = [GrowingTree(), *([balanced_tree.best(horizon)] if horizon else [])]
        return min(trees, key=lambda tree: tree.variance(horizon or 1))

    def _independent(self, candidate: Candidate) -> Group:
        mechanism = RandomizedResponse() if candidate.ty == BOOL else Laplace(candidate.reach)
        return Group((candidate,), (1,), mechanism, Clock.of(self._spec[candidate.name]))

    def _alone(self, candidate: Candidate) -> Group:
        plain, tree = self._independent(candidate), self._bucketed((candidate,))
        wanted = self._options.aggregation == "tree" and candidate.reach > 1
        return tree if tree and (wanted or _cost([tree]) < _cost([plain])) else plain

    def _bucketed(self, members: tuple[Candidate, ...]) -> Group | None:
        streams, target = [self._spec[member.name] for member in members], self._spec[members[0].source]
        windows = [m.aggregate.how for m in members if m.aggregate and isinstance(m.aggregate.how, Window)]
        sizes = [window.length for window in windows if window.length]
        pacing, lengths, time_zero = target.pacing, tuple(map(int, sizes)), False
        if not windows[0].discrete:
            clocks = [stream.pacing for stream in streams if isinstance(stream.pacing, Periodic)]
            bucket = common_step([*sizes, *(clock.period for clock in clocks)])
            too_fine = min(clock.period for clock in clocks) > bucket * _MAX_BUCKETS_PER_PERIOD
            if (
                too_fine
                or bucket % NANOSECOND
                or self._schedule.steps(bucket) > max(_MAX_SCHEDULE, self._schedule.steps())
            ):
                return None
            pacing, lengths = Periodic(bucket, clocks[0].local), tuple(int(size / bucket) for size in sizes)
            time_zero = (clocks[0].local or not isinstance(target.pacing, Periodic)) and max(lengths) > 1
        if max(lengths) > _MAX_BUCKETS:
            return None
        paper = self._options.aggregation == "tree"
        tree = sliding_tree.binary(max(lengths), time_zero) if paper else sliding_tree.best(lengths, time_zero)
        return Group(members, lengths, tree, Clock.of(streams[0], pacing))


def _cost(groups: Sequence[Group]) -> float:
    """The cube root of the least total variance that a split of one unit of ε among `groups` can reach."""
    return float(sum(sum(map(group.mechanism.variance, group.lengths)) ** (1 / 3) for group in groups))


def _is_better(shared: Group, alone: Sequence[Group]) -> bool:
    """In total variance, or in its geometric mean: a week's sum is larger than a day's, and bears more noise."""
    apart = sum(math.log(group.mechanism.variance(group.lengths[0]) * len(alone) ** 2) for group in alone)
    together = sum(math.log(shared.mechanism.variance(length)) for length in shared.lengths)
    return _cost([shared]) < _cost(alone) or together < apart
