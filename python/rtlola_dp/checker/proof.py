"""The proof, step by step.

1. The text becomes one graph of terms (`terms.py`).
2. Sums that are an exact integer plus a mechanism's noise are releases (`releases.py`, `samples.py`).
3. Nothing printed depends on a private input or on the key, except through a release (`flows.py`).
4. Nor does any crash (`crashes.py`).
5. One unit moves each release's exact integers by a bounded amount (`differences.py`, `reads.py`).
6. That, and the scales in the file, give ε and δ (`ledger.py`).

So all that is printed is a function of public inputs, of the timing of events, and of noisy nodes whose exact parts
depend on no noise. Those compose, and the rest is post-processing.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

from rtlola_dp.checker import ledger
from rtlola_dp.checker.crashes import Crashes
from rtlola_dp.checker.differences import Differences
from rtlola_dp.checker.flows import Flows
from rtlola_dp.checker.releases import Releases
from rtlola_dp.checker.terms import Graph, Life, Term, Unproved
from rtlola_dp.checker.unit import Unit, declared
from rtlola_dp.errors import ProofError, UsageError
from rtlola_dp.language.forms import SpecLike, as_source
from rtlola_dp.language.loading import load
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import KEY_INPUTS, Spec
from rtlola_dp.language.types import UINT
from rtlola_dp.mechanisms.sampler import DELTA
from rtlola_dp.options import exact
from rtlola_dp.report import Proof, ProvedRelease

_AGAIN = "transform its source again: the file was edited, or an earlier version of rtlola-dp wrote it"
#: A header has its ε in six digits or more.
_HEADER_ROUNDING = 1 + Fraction(5, 10**6)
#: Terms nest as deep as streams read each other.
_RECURSION_LIMIT = 200_000


def verify(spec: SpecLike, epsilon: float | None = None) -> Proof:
    """Proves a private monitor in any emitted form, at `epsilon` or else at the ε that its header claims."""
    if epsilon is not None and not 0 <= epsilon < math.inf:
        raise UsageError(f"--epsilon cannot be {epsilon}", fix="give the largest ε that you accept, such as 1")
    source = as_source(spec)
    return prove(source, load(source), None if epsilon is None else exact(epsilon))


def prove(source: Source, spec: Spec, limit: Fraction | None) -> Proof:
    """`spec` is the frontend's reading of `source`."""
    unit, claim = declared(source)
    keyed = spec.is_keyed and all(spec[name].ty == UINT for name in KEY_INPUTS)
    if not keyed:
        message = f"{source.file} is not a private monitor: it does not take the key"
        raise ProofError(message, fix="verify the file that `rtlola-dp transform` writes")
    try:
        with _deep():
            epsilon, delta, releases = _derive(spec, unit)
    except Unproved as step:
        message = f"cannot prove `{step.stream}` private: {step.reason}"
        raise ProofError(message, place=source.place_of(step.stream), fix=_AGAIN) from None
    most = limit if limit is not None else claim and claim * _HEADER_ROUNDING
    if (most is not None and epsilon > most) or delta > DELTA:
        costliest = max(releases, key=lambda release: release.delta if delta > DELTA else release.epsilon)
        wanted = f"the {float(limit):g} asked for" if limit is not None else f"the {float(claim or 0):g} in its header"
        message = f"the proved epsilon of {source.file} is {_above(epsilon):.8g}, which is above {wanted}"
        if delta > DELTA:
            message = f"the proved delta of {source.file} is {_above(min(delta, Fraction(1))):.2g}, above {DELTA:g}"
        honest = delta <= DELTA and claim is not None and epsilon <= claim * _HEADER_ROUNDING
        raise ProofError(
            message,
            place=source.place_of(costliest.stream),
            notes=[f"`{costliest.stream}` costs the most"],
            fix=f"transform its source again with --epsilon {float(limit or 0):g}" if honest else _AGAIN,
        )
    return Proof(
        unit=str(unit),
        epsilon=_above(epsilon),
        delta=_above(delta),
        group=unit.group,
        sensitivities={name: float(step) for name, step in unit.steps.items()},
        public_inputs=tuple(s.name for s in spec.inputs if s.printed),
        releases=tuple(releases),
    )


def _derive(spec: Spec, unit: Unit) -> tuple[Fraction, Fraction, list[ProvedRelease]]:
    graph = Graph(spec)
    flows = Flows(graph)
    if any(term.holey for term in flows.terms):
        graph = Graph(spec, holes=True)
        flows = Flows(graph)
    inputs = [graph.now(stream.name) for stream in spec.inputs if unit.is_private(stream)]
    keys = [*map(graph.now, KEY_INPUTS), *(term for term in flows.terms if term.op == "laplace")]
    whole = Differences(graph, unit, flows.reached(inputs), flows.reached(keys))

    releases, released = Releases(whole), set()
    for term, places in list(graph.written.items()):
        exact_part, noise = term.args
        if exact_part not in whole.random and noise in whole.random and noise not in whole.private:
            for clock, name in places.items():
                with _in(name):
                    if not releases.book(term, clock, name):
                        break
            else:
                released.add(term)

    secret = flows.reached(inputs + keys, stops=released)
    for stream in spec.streams.values():
        shown: list[Term | Life | None] = [graph.now(stream.name), graph.clock(stream.name).life]
        for source in (secret[node] for node in shown if stream.printed and node and node in secret):
            what = "noise" if source.op == "laplace" else "the key" if source in keys else f"`{source.data}`"
            raise Unproved(f"it is printed, and shows {what} other than through the noise of a mechanism", stream.name)

    crashes = Crashes(whole, flows, secret)
    for output in spec.outputs:
        with _in(output.name):
            crashes.stream(output.name)
    for term in flows.terms:
        if term.op in ("window", "instances"):
            crashes.aggregate(term)

    costs, shares = [], []
    for account in releases.accounts.values():
        with _in(account.stream):
            costs.append(ledger.cost(whole, account))
        epsilon, delta = _above(costs[-1].epsilon), _above(min(costs[-1].delta, Fraction(1)))
        shares.append(ProvedRelease(stream=account.stream, mechanism=account.mechanism, epsilon=epsilon, delta=delta))
    return *ledger.composed(whole, costs), shares


def _above(value: Fraction) -> float:
    """The least float that is not below `value`."""
    if value > sys.float_info.max:
        return math.inf
    return float(value) if float(value) >= value else math.nextafter(float(value), math.inf)


@contextmanager
def _in(stream: str) -> Iterator[None]:
    try:
        yield
    except Unproved as step:
        raise Unproved(step.reason, step.stream or stream) from None


@contextmanager
def _deep() -> Iterator[None]:
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(_RECURSION_LIMIT)
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
