"""Supplies fresh random words at each tick of a clock, from whichever published cipher is the cheapest there.

SipHash is ready at once and quick to load, but takes 13 streams per word. Trivium takes 4, after a warm-up of 18 words,
and a key from SipHash.

    periodic clock, several words     one parameterized SipHash, with an instance for each word
    event clocks, few words           a Trivium for each; SipHash serves the events of its warm-up, and then closes
    event clocks, many words          one Trivium for all, warmed up at once when the key comes, which is slow to load
    other clocks, many words          a Trivium for each instance and tick, keyed by two words of SipHash
    anything else                     one SipHash per word
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice

from rtlola_dp.analysis.timing import Schedule
from rtlola_dp.language import build
from rtlola_dp.language.build import Builder, Clock
from rtlola_dp.language.expressions import Expr
from rtlola_dp.language.spec import KEY_INPUTS, Spec
from rtlola_dp.language.types import EVERY_EVENT, Events, Periodic
from rtlola_dp.mechanisms import keys
from rtlola_dp.mechanisms.words import DERIVING, Words, expanded
from rtlola_dp.normalising.spawning import faster_clock

_MAX_SHARED_SCHEDULE = 100_000
_MANY_EVENT_WORDS = 6
#: From here on, two SipHashes and a warm-up cost less than a SipHash for each word.
_MANY_HASHED_WORDS = 16
#: The frontend's time is cubic in the length of a chain of reads, even of loose ones.
_MOST_WORDS_OF_A_CHAIN = 64
_KEY_CLOCK = Clock(Events.any_of(*KEY_INPUTS))
_ANY_EVENT = Clock(EVERY_EVENT)


class Randomness:
    """`keyed` tells whether the key has come. Words from before that are not random.

    In the `portable` form each word has its own SipHash, which takes neither instances, tuples nor `close`.
    """

    def __init__(self, spec: Spec, portable: bool = False) -> None:
        self.builder, self._schedule = Builder(spec.streams), Schedule(spec)
        present = next((s for s in spec.outputs if Clock.of(s) == _KEY_CLOCK and keys.is_keyed(s, spec)), None)
        self.keyed = build.held(build.read(present) if present else keys.keyed_stream(self.builder))
        self._words = Words(self.builder, self.keyed, tuples=not portable)
        self._shared = not portable
        self._used = 0

    def words(self, counts: Mapping[Clock, int]) -> dict[Clock, list[Expr]]:
        """`counts[clock]` words for each clock."""
        if not self._shared:
            return {clock: self._hashed(clock, count) for clock, count in counts.items()}
        on_events = {c: count for c, count in counts.items() if isinstance(c.pacing, Events) and c == Clock(c.pacing)}
        streamed = self._streamed(on_events) if on_events else {}
        return {clock: streamed.get(clock) or self._hashed(clock, count) for clock, count in counts.items()}

    def _numbers(self, count: int) -> range:
        self._used += count
        assert self._used <= DERIVING, "a nonce would repeat"
        return range(self._used - count, self._used)

    def _hashed(self, clock: Clock, count: int) -> list[Expr]:
        if isinstance(clock.pacing, Events) and len(clock.pacing.options) > 2:
            clock = replace(clock, pacing=EVERY_EVENT)  # The frontend takes exponential time on `a || b || ...`.
        # An instance's own counter would run out at a time that shows when it was spawned.
        together = isinstance(clock.pacing, Periodic) and not clock.pacing.local and not clock.close
        tick = self._words.tick(Clock(clock.pacing) if together else clock)
        alike = self._shared and clock.spawn is None and count > 1
        if fast := alike and faster_clock(self._schedule, clock.pacing, count, _MAX_SHARED_SCHEDULE):
            self._schedule.periods.add(fast.period)
            return self._words.shared(clock, fast, self._numbers(count), tick)
        instance = self._words.instance_by_key(clock) or self._words.instance(clock)

        def hashes(wanted: int) -> list[Expr]:
            return [self._words.hashed(clock, instance, number, tick) for number in self._numbers(wanted)]

        words: list[Expr] = []
        while self._shared and count - len(words) >= _MANY_HASHED_WORDS:
            keystream = expanded(self.builder, clock, *map(build.untied, hashes(2)))
            taken = islice(keystream, min(count - len(words), _MOST_WORDS_OF_A_CHAIN))
            words += [build.held(self.builder.add("dp_random", clock, word)) for word in taken]
        return words + hashes(count - len(words))

    def _streamed(self, counts: Mapping[Clock, int]) -> dict[Clock, list[Expr]]:
        count = sum(counts.values())
        if count >= _MANY_EVENT_WORDS:
            words = self._words.warmed_at_once(count)
        else:
            words = self._words.warmed_on_events(self._numbers(count))
        supply = (build.held(self.builder.add("dp_random", _ANY_EVENT, word)) for word in words)
        return {clock: [next(supply) for _ in range(wanted)] for clock, wanted in counts.items()}
