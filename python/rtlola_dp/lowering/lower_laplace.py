"""Spells `laplace(scale)` in released RTLola, which has no randomness: a sample is a function of cipher words.

Every site gets words of its own at every tick. Noise is 0 until the key has come: until then there is nothing to hide.

    output laplace_total @1d := laplace(51.0)
    output laplace_total @1d := if dp_keyed.hold(or: false) then ...dp_word_0... else 0.0
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from rtlola_dp.errors import SpecError
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Builder, Clock
from rtlola_dp.language.expressions import Const, Expr, Op, Param
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.language.types import Pacing, Periodic
from rtlola_dp.lowering.randomness import Randomness
from rtlola_dp.lowering.split_cases import split_cases
from rtlola_dp.mechanisms import keys
from rtlola_dp.mechanisms.grid import floor_power_of_two
from rtlola_dp.mechanisms.sampler import sample
from rtlola_dp.normalising.helpers import map_clauses
from rtlola_dp.planning.sites import check_sites


def lower_laplace(spec: Spec, *, shared: bool = True) -> Spec:
    spec = _one_call_per_stream(spec)
    sites = [stream for stream in spec.outputs if _is_call(stream.formula)]
    if not sites:
        return spec
    check_sites(len(sites))
    generator = Randomness(spec, portable=not shared)
    by_clock: dict[Clock, list[Output]] = defaultdict(list)
    for site in sites:
        by_clock[_supplying(site, by_clock) if shared else Clock.of(site)].append(site)
    supply = generator.words({clock: sum(map(_words, alike)) for clock, alike in by_clock.items()})
    lowered = {}
    for clock, alike in by_clock.items():
        words = iter(supply[clock])
        for site in alike:
            assert isinstance(site.formula, Op)
            own: dict[Param, Expr] = dict(zip(clock.params, site.params, strict=False))
            drawn = [ir.substitute(next(words), own) for _ in range(_words(site))]
            noise = sample(site.formula.args[0], _step(site), drawn)
            tags = tuple(tag for tag in site.tags if tag[0] not in ("grid", "words"))
            lowered[site.name] = replace(site.with_formula(build.choose(generator.keyed, noise, 0)), tags=tags)
    outputs = (*(lowered.get(stream.name, stream) for stream in spec.outputs), *generator.builder.streams)
    spec = Spec(spec.inputs if spec.is_keyed else spec.inputs + keys.INPUTS, outputs)
    return split_cases(spec) if shared else spec


def lower_laplace_unshared(spec: Spec) -> Spec:
    return lower_laplace(spec, shared=False)


def _supplying(site: Output, known: Iterable[Clock]) -> Clock:
    """The clock of the site's words: one that as many other sites have as can be."""
    if not site.params and not (isinstance(site.pacing, Periodic) and site.pacing.local):
        return Clock(site.pacing)  # It has one instance at a time.
    own = Clock.of(site)
    return next((clock for clock in known if _renamed(own, clock.params) == clock), own)


def _renamed(clock: Clock, params: tuple[Param, ...]) -> Clock:
    if [param.ty for param in params] != [param.ty for param in clock.params]:
        return clock
    names: dict[Param, Expr] = dict(zip(clock.params, params, strict=True))
    close = clock.close and replace(clock.close, when=ir.substitute(clock.close.when, names))
    return replace(clock, params=params, close=close)


def _is_call(expr: Expr | None) -> bool:
    return isinstance(expr, Op) and expr.op == "laplace"


def _words(site: Output) -> int:
    return 2 if ("words", "2") in site.tags else 1


def _step(site: Output) -> Fraction:
    """The grid that the site's tag names. A hand-written call has none, and gets one that suits its scale."""
    if named := re.fullmatch(r"2\^(-?[0-9]{1,3})", dict(site.tags).get("grid") or ""):
        return Fraction(2) ** int(named[1])
    scale = site.formula.args[0] if isinstance(site.formula, Op) else None
    return floor_power_of_two(Fraction(scale.value) if isinstance(scale, Const) else Fraction(1)) / 2**20


def _one_call_per_stream(spec: Spec) -> Spec:
    builder, outputs = Builder(spec.streams), []
    for stream in spec.outputs:

        def hoisted(expr: Expr, pacing: Pacing, owner: Output = stream) -> Expr:
            def call(node: Expr) -> Expr:
                if isinstance(node, Op) and _is_call(node):
                    if isinstance(scale := node.args[0], Const) and not 1e-200 < float(scale.value) < 1e200:
                        raise SpecError(f"`{owner.name}` has a `laplace` scale that is not above 0", fix="correct it")
                    if node is not owner.formula:
                        return build.held(builder.add(f"laplace_{owner.name}", Clock.of(owner, pacing), node))
                return node

            return ir.rewrite(expr, call)

        outputs.append(map_clauses(stream, hoisted))
    return spec.with_outputs([*outputs, *builder.streams])
