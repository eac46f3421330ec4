"""The proof, step by step.

1. The text becomes one graph of terms (`terms.py`).
2. Sums that are an exact integer plus a mechanism's noise are releases (`releases.py`, `samples.py`).
3. Nothing printed depends on a private input or on the key, except through a release (`flows.py`).
4. Nor does any crash (`crashes.py`).
5. One unit moves each release's exact integers by a bounded amount (`differences.py`, `reads.py`).
6. That, and the scales in the file, give ε and δ (`ledger.py`).

So all that is printed is a function of public inputs, of the timing of events, and of noisy nodes whose exact parts
depend on no noise. Those compose, and the rest is post-processing. Where the unit hides events, their timing is private
too (`presence.py`, `people.py`). A private key shows only behind a threshold (`thresholds.py`).
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction

from rtlola_dp.checker import ledger, thresholds
from rtlola_dp.checker.crashes import Crashes
from rtlola_dp.checker.differences import Differences
from rtlola_dp.checker.flows import Flows
from rtlola_dp.checker.people import People, without_tally
from rtlola_dp.checker.presence import on_events, showing_events
from rtlola_dp.checker.releases import Releases
from rtlola_dp.checker.terms import Graph, Life, Term, Unproved
from rtlola_dp.checker.unit import Unit, declared
from rtlola_dp.errors import ProofError, UsageError
from rtlola_dp.language.forms import SpecLike, as_source
from rtlola_dp.language.loading import load
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import KEY_INPUTS, Spec
from rtlola_dp.language.types import UINT
from rtlola_dp.language.unit import Unit as Stated
from rtlola_dp.mechanisms.laplace import Laplace
from rtlola_dp.mechanisms.sampler import DELTA
from rtlola_dp.options import exact
from rtlola_dp.report import Proof, ProvedRelease

AGAIN = "transform its source again: the file was edited, or an earlier version of rtlola-dp wrote it"
#: A header has its ε in six digits or more.
_HEADER_ROUNDING = 1 + Fraction(5, 10**6)
#: It has its δ in two, and no header can ask for more than this.
_DELTA_ROUNDING, _MOST_DELTA = Fraction(21, 20), Fraction(1, 100)
#: A scale that is spelt out is rounded to a float once more.
_SPELLING = 1 + Fraction(1, 10**9)
#: Terms nest as deep as streams read each other.
_RECURSION_LIMIT = 200_000


def verify(spec: SpecLike, epsilon: float | None = None, delta: float | None = None) -> Proof:
    """Proves a private monitor in any emitted form, at `epsilon` and `delta`, or else at what its header claims."""
    if delta is not None and not 0 < delta < 1:
        raise UsageError(f"--delta cannot be {delta}", fix="give the largest δ that you accept, such as 1e-7")
    if epsilon is not None and not 0 <= epsilon < math.inf:
        raise UsageError(f"--epsilon cannot be {epsilon}", fix="give the largest ε that you accept, such as 1")
    source = as_source(spec)
    if place := source.misread_line_end():
        message = f"{source.file} has a carriage return that `rtlola-cli` would not take for the end of a line"
        raise ProofError(message, place=place, fix="save it with Unix line ends")
    return prove(source, load(source), None if epsilon is None else exact(epsilon), delta)


def derived(source: Source) -> Proof | None:
    """What can be proved of the file, whatever its header claims."""
    try:
        return prove(source, load(source), Fraction(sys.float_info.max), 1 - sys.float_info.epsilon)
    except ProofError:
        return None


def prove_same(source: Source, proof: Proof, spec: Spec, stated: Stated) -> None:
    """That `spec`, which `run` makes of `source`, costs no more than the file does by its `proof`."""
    try:
        prove(source, spec, Fraction(proof.epsilon) * _SPELLING, proof.delta * _SPELLING or DELTA, stated)
    except ProofError as error:
        message = f"`run` must spell {source.file} anew, and cannot prove that text as private as the file"
        raise ProofError(message, place=error.place, notes=[error.message], fix=AGAIN) from None


def prove(
    source: Source, spec: Spec, limit: Fraction | None, most_delta: float | None, stated: Stated | None = None
) -> Proof:
    """`spec` is the frontend's reading of `source`, or one with the tally that is `stated`."""
    unit, (claim, claimed_delta) = declared(source)
    unit = replace(unit, stated=stated or unit.stated)
    keyed = spec.is_keyed and all(spec[name].ty == UINT for name in KEY_INPUTS)
    if not keyed:
        message = f"{source.file} is not a private monitor: it does not take the key"
        raise ProofError(message, fix="verify the file that `rtlola-dp transform` writes")
    try:
        with _deep():
            epsilon, tails, passing, releases = _derive(without_tally(spec, unit.stated), unit)
    except Unproved as step:
        message = f"cannot prove `{step.stream}` private: {step.reason}"
        raise ProofError(message, place=source.place_of(step.stream), fix=step.fix or AGAIN) from None
    most = limit if limit is not None else claim and claim * _HEADER_ROUNDING
    delta = tails + passing
    allowed = most_delta or (min((claimed_delta or 0) * _DELTA_ROUNDING, _MOST_DELTA) if passing else DELTA)
    overspent = most is not None and epsilon > most
    if overspent or delta > allowed:
        costliest = max(releases, key=lambda release: release.epsilon if overspent else release.delta)
        wanted = f"the {float(limit):g} asked for" if limit is not None else f"the {float(claim or 0):g} in its header"
        message = f"the proved epsilon of {source.file} is {_above(epsilon):.8g}, which is above {wanted}"
        if not overspent:
            found = _above(min(delta, Fraction(1)))
            message = f"the proved delta of {source.file} is {found:.2g}, above {float(allowed):.2g}"
        honest = delta <= allowed and claim is not None and epsilon <= claim * _HEADER_ROUNDING
        raise ProofError(
            message,
            place=source.place_of(costliest.stream),
            notes=[f"`{costliest.stream}` costs the most"],
            fix=f"transform its source again with --epsilon {float(limit or 0):g}" if honest else AGAIN,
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


def _derive(spec: Spec, unit: Unit) -> tuple[Fraction, Fraction, Fraction, list[ProvedRelease]]:
    """The ε, the δ of the samplers and that of the thresholds, and each release's share."""
    graph = Graph(spec)
    flows = Flows(graph)
    if any(term.holey for term in flows.terms):
        graph = Graph(spec, holes=True)
        flows = Flows(graph)
    inputs: list[Term | Life] = [graph.now(stream.name) for stream in spec.inputs if unit.is_private(stream)]
    inputs += showing_events(graph, flows.terms) if unit.hides_events else []
    keys = [*map(graph.now, KEY_INPUTS), *(term for term in flows.terms if term.op == "laplace")]
    whole = Differences(graph, unit, flows.reached(inputs), flows.reached(keys))

    releases, released = Releases(whole), set()
    for term, places in list(graph.written.items()):
        exact_part, noise = term.args
        # In a family with private keys, the noise depends on which instance it is for.
        own = noise not in whole.private or all(clock.life in whole.private for clock in places)
        if exact_part not in whole.random and noise in whole.random and own:
            for clock, name in places.items():
                with _in(name):
                    if not releases.book(term, clock, name):
                        break
            else:
                released.add(term)

    alone = {term for term in released if releases.made[term].mechanism == Laplace().name}
    tests = thresholds.thresholds(graph, flows.terms, alone)
    behind = thresholds.behind(graph, tests)
    stops = released | {threshold.test for threshold in tests}
    secret = flows.reached([*inputs, *keys], stops, thresholds.lifeless(graph, flows.terms, behind))
    for stream in (stream for stream in spec.streams.values() if stream.printed):
        if unit.hides_events and on_events(stream.pacing):
            raise Unproved("it is printed on events, and so shows that they came", stream.name)
        life = None if stream.name in behind else graph.clock(stream.name).life
        for source in (secret[node] for node in (graph.now(stream.name), life) if node and node in secret):
            what = _named(source)
            raise Unproved(f"it is printed, and shows {what} other than through the noise of a mechanism", stream.name)

    crashes = Crashes(whole, flows, secret)
    for output in spec.outputs:
        with _in(output.name):
            crashes.stream(output.name, tests)
    for term in flows.terms:
        if term.op in ("window", "instances"):
            crashes.aggregate(term)

    tally = (unit.stated.turn, *(cap.spent for cap in unit.stated.caps)) if unit.stated.kind == "person" else ()
    tallied = (*KEY_INPUTS, *tally)
    for name in (stream.name for stream in spec.inputs if unit.hides_events and stream.name not in tallied):
        if graph.takes_key_with(name):
            raise Unproved("the key can come on one of its events, which would show when that came", name)

    people = People(whole, unit.stated) if unit.stated.kind == "person" else None
    costs, shares, passing = [], [], Fraction(0)
    for account in releases.accounts.values():
        with _in(account.stream):
            costs.append(paid := ledger.cost(whole, account, people))
        passes = sum(ledger.passing(test, account, paid) for test in tests if releases.made[test.release] is account)
        passing += passes
        epsilon, delta = _above(paid.epsilon), _above(min(paid.delta + passes, Fraction(1)))
        shares.append(ProvedRelease(stream=account.stream, mechanism=account.mechanism, epsilon=epsilon, delta=delta))
    return *ledger.composed(whole, costs), passing, shares


def _named(source: Term | Life) -> str:
    if isinstance(source, Life) or source.op not in ("input", "laplace"):
        return "which events came"
    return "noise" if source.op == "laplace" else "the key" if source.data in KEY_INPUTS else f"`{source.data}`"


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
        raise Unproved(step.reason, step.stream or stream, step.fix) from None


@contextmanager
def _deep() -> Iterator[None]:
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(_RECURSION_LIMIT)
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
