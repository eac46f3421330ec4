"""The streams that turn the key into a fresh random word at each tick of a clock.

Only SipHash sees the key. It hashes a nonce: the number of the word (12 bits), the tick of its clock (44 bits) and, in
a spawned stream, the number of the instance. So words are independent if no two have the same number.

Trivium's key is the words of ticks 1 and 2 under the number `DERIVING`, which serves nothing else. Its words are
independent if they come from different places in one keystream, or from different IVs. The IV is a word's number too.

Many words for one instance come from a Trivium that starts afresh at each tick, with two words of SipHash as its key
and IV. Those two serve nothing else.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from rtlola_dp.language import build
from rtlola_dp.language.build import Builder, Clock, op
from rtlola_dp.language.expressions import Access, Expr, Param
from rtlola_dp.language.spec import KEY_INPUTS, Close, Spawn
from rtlola_dp.language.types import EVERY_EVENT, UINT, Events, Periodic
from rtlola_dp.mechanisms import keys, trivium
from rtlola_dp.mechanisms.siphash import last_block, siphash

TICK_BITS = 44
NUMBERS = 2 ** (56 - TICK_BITS)
DERIVING = NUMBERS - 1

_ANY_EVENT = Clock(EVERY_EVENT)
_KEY_CLOCK = Clock(Events.any_of(*KEY_INPUTS))
_UNREADY = trivium.LOADING + trivium.WARM_UP


class Words:
    """`keyed` tells whether the key has come. Words from before that are not random."""

    def __init__(self, builder: Builder, keyed: Expr, tuples: bool = True) -> None:
        self._builder, self._keyed, self._tuples = builder, keyed, tuples
        self._state = [build.loose(word) for word in keys.cipher_state(builder)]

    def tick(self, clock: Clock) -> Expr:
        """When the counter runs out, it divides by zero: the monitor stops before it can repeat a nonce."""
        counter = self._builder.declare("dp_tick", UINT, clock)
        left = op("-", build.number(UINT, 2**TICK_BITS - 1), build.earlier(counter))
        return build.loose(self._builder.define(counter, clock, op("+", build.earlier(counter), op("/", left, left))))

    def instance(self, clock: Clock) -> list[Expr]:
        """A stream spawns at most once per tick, so the number of that tick tells its instances apart."""
        if clock.spawn is None:
            return []
        ticks = self._builder.total("dp_spawns", Clock(clock.spawn.pacing), build.number(UINT, 1))
        spawning = replace(clock, pacing=clock.spawn.pacing)
        own = self._builder.declare("dp_instance", UINT, spawning)
        return [build.loose(self._builder.define(own, spawning, build.earlier(own, build.loose(ticks))))]

    def instance_by_key(self, clock: Clock) -> list[Expr] | None:
        """A whole-number key tells instances apart too, if none closes. That takes no work at the ticks that spawn."""
        listed = clock.spawn and isinstance(clock.spawn.pacing, Periodic) and not clock.close
        if not listed or len(clock.params) != 1 or not clock.params[0].ty.is_integer:
            return None
        own = self._builder.declare("dp_instance", UINT, clock)
        return [build.loose(self._builder.define(own, clock, build.earlier(own, build.cast(clock.params[0], UINT))))]

    def hashed(self, clock: Clock, instance: list[Expr], number: int, tick: Expr) -> Expr:
        """A word with a SipHash of its own."""
        return build.held(self._hash(f"dp_word_{number}", clock, instance, _nonce(number, tick)))

    def shared(self, clock: Clock, fast: Periodic, numbers: range, tick: Expr) -> list[Expr]:
        """One SipHash with an instance for each word. `fast` must spawn them all before `clock` first ticks."""
        turn = self._builder.declare("dp_word_number", UINT, Clock(fast))
        following = op("+", build.earlier(turn, numbers[-1]), 1)
        wrapped = build.choose(op(">", following, numbers[-1]), build.number(UINT, numbers[0]), following)
        self._builder.define(turn, Clock(fast), wrapped)
        number = Param(UINT, self._builder.name("dp_n"))
        family = Clock(clock.pacing, (number,), Spawn(fast, None, build.loose(turn)))
        word = self._hash("dp_words", family, [], op("|", tick, op("<<", number, TICK_BITS)))
        return [build.loose(replace(word, args=(build.number(UINT, n),))) for n in numbers]

    def warmed_at_once(self, count: int) -> list[Expr]:
        """`count` words on each event, from one Trivium, which warms up in the event that brings the key."""
        first = self._derived("dp_stream_key_low", _KEY_CLOCK, build.number(UINT, 1))
        second = self._derived("dp_stream_key", _KEY_CLOCK, build.number(UINT, 2))
        state = trivium.initial(second, first, build.number(UINT, DERIVING))
        for step in range(trivium.WARM_UP):
            state = trivium.advanced(self._builder, f"dp_warm_up_{step}", _KEY_CLOCK, state)
        tick = build.untied(build.held(self._count_up_to(2), 2))
        return trivium.keystream(self._builder, "dp_stream", _ANY_EVENT, state, tick, count)

    def warmed_on_events(self, numbers: Iterable[int]) -> list[Expr]:
        """A word on each event for each of `numbers`, from a Trivium of its own. During its warm-up, SipHash serves.

        The count of events is a sound nonce: it rises from the key until SipHash's words are no longer used.
        """
        counter = self._count_up_to(_UNREADY + 1)
        tick = build.untied(build.held(counter, _UNREADY + 1))
        early = replace(_ANY_EVENT, close=Close(EVERY_EVENT, op("not", build.fresh(counter))))
        key = self._derived("dp_stream_key", early, tick)
        words: list[Expr] = []
        for number in numbers:
            state = trivium.initial(key, key, build.number(UINT, number))  # Each part is read at a tick of its own.
            word = trivium.word_per_tick(self._builder, f"dp_stream_{number}", _ANY_EVENT, state, tick)
            words.append(build.choose(op(">", tick, _UNREADY), word, self.hashed(early, [], number, tick)))
        return words

    def _derived(self, name: str, clock: Clock, tick: Expr) -> Expr:
        return build.loose(self._hash(name, clock, [], _nonce(DERIVING, tick)))

    def _hash(self, name: str, clock: Clock, instance: list[Expr], nonce: Expr) -> Access:
        block = self._builder.add(f"{name}_nonce", clock, last_block(nonce, len(instance) + 1))
        return siphash(self._builder, name, clock, self._state, [*instance, build.loose(block)], self._tuples)

    def _count_up_to(self, last: int) -> Access:
        """The events since the key came. The counter closes at `last`, and so costs no more time."""
        own = self._builder.declare("dp_events", UINT, _ANY_EVENT)
        clock = replace(_ANY_EVENT, close=Close(EVERY_EVENT, op(">=", own, last)))
        step = build.choose(self._keyed, build.number(UINT, 1), 0)
        return self._builder.define(own, clock, op("+", build.earlier(own), step))


def expanded(builder: Builder, clock: Clock, first: Expr, second: Expr) -> Iterator[Expr]:
    """Any number of words from two. All their 128 bits count, or one of the many keys would be easier to guess."""
    state = trivium.initial(first, second, op("<<", op(">>", second, 16), 16))
    return trivium.words(builder, builder.name("dp_stream"), clock, state)


def _nonce(number: int, tick: Expr) -> Expr:
    return op("|", tick, number << TICK_BITS)
