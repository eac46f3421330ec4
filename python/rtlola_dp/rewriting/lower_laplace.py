"""Spells `laplace(scale)` in released RTLola, which has no randomness: a sample is a function of hashed nonces.

No nonce is used twice under one key. It holds the number of the word (12 bits), which is different for every site, and
the tick of the site's clock (44 bits). In a spawned stream it also holds the number of the instance. Noise is 0 until
the key has come, and until then there is nothing to hide.

    output laplace_total @1d := laplace(51.0)
    output laplace_total @1d := if dp_keyed.hold(or: false) then ...dp_word_0... else 0.0
"""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

from rtlola_dp.analysis.timing import Schedule
from rtlola_dp.errors import SpecError
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Builder, Clock, op
from rtlola_dp.language.expressions import Const, Expr, Op, Param
from rtlola_dp.language.spec import Output, Spawn, Spec
from rtlola_dp.language.types import UINT, Pacing, Periodic
from rtlola_dp.mechanisms import keys
from rtlola_dp.mechanisms.grid import floor_power_of_two
from rtlola_dp.mechanisms.sampler import sample
from rtlola_dp.mechanisms.siphash import last_block, siphash
from rtlola_dp.rewriting.helpers import map_clauses
from rtlola_dp.rewriting.spawning import faster_clock

MAX_WORDS = 1024

_TICK_BITS = 44
#: One copy of the cipher serves a clock's words if there are this many, and if the schedule stays this short.
_SHARE_FROM, _MAX_SHARED_SCHEDULE = 3, 100_000


def lower_laplace(spec: Spec) -> Spec:
    spec = _one_call_per_stream(spec)
    sites = [stream for stream in spec.outputs if _is_call(stream.formula)]
    if not sites:
        return spec
    if sum(map(_words, sites)) > MAX_WORDS:
        raise SpecError(
            f"the monitor is over the limit of {MAX_WORDS} noise sites",
            fix="publish fewer keys, or try --strategy minimal",
        )
    generator = _Generator(spec)
    by_clock: dict[Clock, list[Output]] = defaultdict(list)
    for site in sites:
        by_clock[Clock.of(site)].append(site)
    lowered = {}
    for clock, alike in by_clock.items():
        words = iter(generator.words(clock, sum(map(_words, alike))))
        for site in alike:
            assert isinstance(site.formula, Op)
            noise = sample(site.formula.args[0], _step(site), [next(words) for _ in range(_words(site))])
            tags = tuple(tag for tag in site.tags if tag[0] not in ("grid", "words"))
            lowered[site.name] = replace(site.with_formula(build.choose(generator.keyed, noise, 0)), tags=tags)
    outputs = (*(lowered.get(stream.name, stream) for stream in spec.outputs), *generator.builder.streams)
    return Spec(spec.inputs if spec.is_keyed else spec.inputs + keys.INPUTS, outputs)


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


class _Generator:
    def __init__(self, spec: Spec) -> None:
        self.builder, self._schedule = Builder(spec.streams), Schedule(spec)
        present = next((stream for stream in spec.outputs if stream.formula == keys.KEYED), None)
        self.keyed = build.held(build.read(present) if present else keys.keyed_stream(self.builder))
        self._state = [build.loose(word) for word in keys.cipher_state(self.builder)]
        self._used = 0

    def words(self, clock: Clock, count: int) -> list[Expr]:
        """`count` fresh random words at each tick of `clock`."""
        numbers = range(self._used, self._used + count)
        self._used += count
        counter = self.builder.declare("dp_tick", UINT, clock)
        # When the counter runs out, this divides by zero: the monitor stops before it can repeat a nonce.
        left = op("-", build.number(UINT, 2**_TICK_BITS - 1), build.earlier(counter))
        tick = build.loose(self.builder.define(counter, clock, op("+", build.earlier(counter), op("/", left, left))))
        fast = (
            clock.spawn is None
            and count >= _SHARE_FROM
            and faster_clock(self._schedule, clock.pacing, count, _MAX_SHARED_SCHEDULE)
        )
        if fast:
            return self._shared(clock, fast, numbers, tick)
        instance = [self._instance_number(clock, clock.spawn)] if clock.spawn else []
        return [
            build.loose(self._hash(f"dp_word_{n}", clock, instance, build.number(UINT, n << _TICK_BITS), tick))
            for n in numbers
        ]

    def _hash(self, name: str, clock: Clock, instance: list[Expr], word: Expr, tick: Expr) -> ir.Access:
        nonce = self.builder.add(f"{name}_nonce", clock, last_block(op("|", tick, word), len(instance) + 1))
        return siphash(self.builder, name, clock, self._state, [*instance, build.loose(nonce)])

    def _instance_number(self, clock: Clock, spawn: Spawn) -> Expr:
        """A stream spawns at most once per tick, so the number of that tick tells its instances apart."""
        ticks = self.builder.total("dp_spawns", Clock(spawn.pacing), build.number(UINT, 1))
        spawning = replace(clock, pacing=spawn.pacing)
        own = self.builder.declare("dp_instance", UINT, spawning)
        return build.loose(self.builder.define(own, spawning, build.earlier(own, build.loose(ticks))))

    def _shared(self, clock: Clock, fast: Periodic, numbers: range, tick: Expr) -> list[Expr]:
        """One parameterized cipher, with an instance for each word. All are spawned before the clock first ticks."""
        self._schedule.periods.add(fast.period)
        turn = self.builder.declare("dp_word_number", UINT, Clock(fast))
        following = op("+", build.earlier(turn, numbers[-1]), 1)
        self.builder.define(
            turn, Clock(fast), build.choose(op(">", following, numbers[-1]), build.number(UINT, numbers[0]), following)
        )
        number = Param(UINT, self.builder.name("dp_n"))
        family = Clock(clock.pacing, (number,), Spawn(fast, None, build.loose(turn)))
        word = self._hash("dp_words", family, [], op("<<", number, _TICK_BITS), tick)
        return [build.loose(replace(word, args=(build.number(UINT, n),))) for n in numbers]
