"""Supplies fresh random words at each tick of a clock, from whichever published cipher is the cheapest there.

SipHash hashes a nonce that is never used twice under one key: the number of the word (12 bits), the tick of its clock
(44 bits) and, in a spawned stream, the number of the instance. It is ready at once and quick to load, but takes 35
streams per word. Trivium takes 4, after a warm-up of 18 words. So:

    periodic clock, several words     one parameterized SipHash, with an instance for each word
    event clocks, few words           a Trivium for each; SipHash serves the events of its warm-up, and then closes
    event clocks, many words          one Trivium for all, warmed up at once when the key comes, which is slow to load
    anything else                     one SipHash per word
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from rtlola_dp.analysis.timing import Schedule
from rtlola_dp.language import build
from rtlola_dp.language.build import Builder, Clock, op
from rtlola_dp.language.expressions import Access, Expr, Param
from rtlola_dp.language.spec import KEY_INPUTS, Close, Spawn, Spec
from rtlola_dp.language.types import EVERY_EVENT, UINT, Events, Periodic
from rtlola_dp.mechanisms import keys, trivium
from rtlola_dp.mechanisms.siphash import INITIAL, last_block, siphash
from rtlola_dp.normalising.spawning import faster_clock

_TICK_BITS = 44
_MAX_SHARED_SCHEDULE = 100_000
#: Instances cost time on every event. Beside this many outputs that is little, and even two words share a SipHash.
_LARGE_MONITOR = 32
_MANY_EVENT_WORDS = 6
_ANY_EVENT = Clock(EVERY_EVENT)
_KEY_CLOCK = Clock(Events.any_of(*KEY_INPUTS))


class Randomness:
    """`keyed` tells whether the key has come. Words from before that are not random."""

    def __init__(self, spec: Spec) -> None:
        self.builder, self._schedule = Builder(spec.streams), Schedule(spec)
        present = next((stream for stream in spec.outputs if stream.formula == keys.KEYED), None)
        self.keyed = build.held(build.read(present) if present else keys.keyed_stream(self.builder))
        self._state = [build.loose(word) for word in keys.cipher_state(self.builder)]
        self._share_from = 2 if len(spec.outputs) >= _LARGE_MONITOR else 3
        self._used = 0

    def words(self, counts: Mapping[Clock, int], shared: bool = True) -> dict[Clock, list[Expr]]:
        """`counts[clock]` words for each clock."""
        if not shared:
            return {clock: self._hashed(clock, count, shared) for clock, count in counts.items()}
        on_events = {c: count for c, count in counts.items() if isinstance(c.pacing, Events) and c == Clock(c.pacing)}
        streamed = self._streamed(on_events) if on_events else {}
        return {clock: streamed.get(clock) or self._hashed(clock, count) for clock, count in counts.items()}

    def _numbers(self, count: int) -> range:
        self._used += count
        assert self._used <= 2 ** (56 - _TICK_BITS), "a nonce would repeat"
        return range(self._used - count, self._used)

    def _hashed(self, clock: Clock, count: int, shared: bool = True) -> list[Expr]:
        if isinstance(clock.pacing, Events) and len(clock.pacing.options) > 2:
            clock = replace(clock, pacing=EVERY_EVENT)  # The frontend takes exponential time on `a || b || ...`.
        counter = self.builder.declare("dp_tick", UINT, clock)
        # When the counter runs out, this divides by zero: the monitor stops before it can repeat a nonce.
        left = op("-", build.number(UINT, 2**_TICK_BITS - 1), build.earlier(counter))
        tick = build.loose(self.builder.define(counter, clock, op("+", build.earlier(counter), op("/", left, left))))
        shared = shared and clock.spawn is None and count >= self._share_from
        if fast := shared and faster_clock(self._schedule, clock.pacing, count, _MAX_SHARED_SCHEDULE):
            return self._shared(clock, fast, self._numbers(count), tick)
        instance = [self._instance_number(clock, clock.spawn)] if clock.spawn else []
        return [self._word(clock, instance, number, tick) for number in self._numbers(count)]

    def _word(self, clock: Clock, instance: list[Expr], number: int, tick: Expr) -> Expr:
        return build.held(self._hash(f"dp_word_{number}", clock, instance, op("|", tick, number << _TICK_BITS)))

    def _hash(self, name: str, clock: Clock, instance: list[Expr], nonce: Expr) -> Access:
        block = self.builder.add(f"{name}_nonce", clock, last_block(nonce, len(instance) + 1))
        return siphash(self.builder, name, clock, self._state, [*instance, build.loose(block)])

    def _instance_number(self, clock: Clock, spawn: Spawn) -> Expr:
        """A stream spawns at most once per tick, so the number of that tick tells its instances apart."""
        ticks = self.builder.total("dp_spawns", Clock(spawn.pacing), build.number(UINT, 1))
        spawning = replace(clock, pacing=spawn.pacing)
        own = self.builder.declare("dp_instance", UINT, spawning)
        return build.loose(self.builder.define(own, spawning, build.earlier(own, build.loose(ticks))))

    def _shared(self, clock: Clock, fast: Periodic, numbers: range, tick: Expr) -> list[Expr]:
        """All instances are spawned, on the `fast` clock, before `clock` first ticks."""
        self._schedule.periods.add(fast.period)
        turn = self.builder.declare("dp_word_number", UINT, Clock(fast))
        following = op("+", build.earlier(turn, numbers[-1]), 1)
        wrapped = build.choose(op(">", following, numbers[-1]), build.number(UINT, numbers[0]), following)
        self.builder.define(turn, Clock(fast), wrapped)
        number = Param(UINT, self.builder.name("dp_n"))
        family = Clock(clock.pacing, (number,), Spawn(fast, None, build.loose(turn)))
        word = self._hash("dp_words", family, [], op("|", tick, op("<<", number, _TICK_BITS)))
        return [build.loose(replace(word, args=(build.number(UINT, n),))) for n in numbers]

    def _streamed(self, counts: Mapping[Clock, int]) -> dict[Clock, list[Expr]]:
        count = sum(counts.values())
        key_0, key_1 = (op("^", word, start) for word, start in zip(self._state[:2], INITIAL, strict=False))
        words = (self._warmed_at_once if count >= _MANY_EVENT_WORDS else self._warmed_on_events)(key_0, key_1, count)
        supply = (build.held(self.builder.add("dp_random", _ANY_EVENT, word)) for word in words)
        return {clock: [next(supply) for _ in range(wanted)] for clock, wanted in counts.items()}

    def _warmed_at_once(self, key_0: Expr, key_1: Expr, count: int) -> list[Expr]:
        state = trivium.initial(key_0, key_1)
        for step in range(trivium.WARM_UP):
            state = trivium.advanced(self.builder, f"dp_warm_up_{step}", _KEY_CLOCK, state)
        tick = build.untied(build.held(self._count_up_to(2), 2))
        return trivium.keystream(self.builder, "dp_stream", _ANY_EVENT, state, tick, count)

    def _warmed_on_events(self, key_0: Expr, key_1: Expr, count: int) -> list[Expr]:
        """The count of events is a sound nonce: it rises from the key until SipHash's words are no longer used."""
        unready = trivium.LOADING + trivium.WARM_UP
        counter = self._count_up_to(unready + 1)
        tick = build.untied(build.held(counter, unready + 1))
        early = replace(_ANY_EVENT, close=Close(EVERY_EVENT, op("not", build.fresh(counter))))
        words: list[Expr] = []
        for copy, number in enumerate(self._numbers(count)):
            state = trivium.initial(key_0, key_1, copy)
            word = trivium.word_per_tick(self.builder, f"dp_stream_{copy}", _ANY_EVENT, state, tick)
            words.append(build.choose(op(">", tick, unready), word, self._word(early, [], number, tick)))
        return words

    def _count_up_to(self, last: int) -> Access:
        """The events since the key came. The counter closes at `last`, and so costs no more time."""
        own = self.builder.declare("dp_events", UINT, _ANY_EVENT)
        clock = replace(_ANY_EVENT, close=Close(EVERY_EVENT, op(">=", own, last)))
        step = build.choose(self.keyed, build.number(UINT, 1), 0)
        return self.builder.define(own, clock, op("+", build.earlier(own), step))
