"""Recognises a Laplace sample: the sampler's template, on words of the ciphers' templates that nothing else uses."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from rtlola_dp.checker.matching import KEYED, Template, built, cone, part
from rtlola_dp.checker.terms import Clock, Graph, Term, Unproved, period
from rtlola_dp.language import build
from rtlola_dp.language.expressions import Const, Expr, Param
from rtlola_dp.language.types import EVERY_EVENT, FLOAT, UINT, Periodic
from rtlola_dp.mechanisms import sampler, trivium
from rtlola_dp.mechanisms.words import DERIVING, NUMBERS, TICK_BITS, Words, expanded

_ANY_EVENT = Clock(EVERY_EVENT)


@dataclass(frozen=True, eq=False)
class Sample:
    """Once the key has come, a whole number of `step`s that is fresh for each instance and tick of all its `clocks`."""

    scale: Term
    step: Fraction
    words: int
    clocks: tuple[Clock, ...]


@dataclass
class _Expansion:
    """The template of a Trivium on two words, as far as it has been needed."""

    template: Template
    rest: Iterator[Expr]
    patterns: list[Term]
    clock: Clock | None = None


class Samples:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._samples: dict[Term, Sample | None] = {}
        self._used: set[Hashable] = {DERIVING}
        self._families: dict[str, tuple[range, Clock]] = {}
        self._keystream: tuple[Template, dict[int, Term]] | None = None
        self._expansions: dict[frozenset[Term], _Expansion] = {}
        self._origins: dict[Term, tuple[frozenset[Term], int]] = {}

    def drawn(self, term: Term) -> Sample | None:
        """The sample whose number of steps `term` is."""
        if term.op != "cast" or term.kind != "Int":
            return None
        site, factor = term.args[0], 1
        if site.op == "*" and site.args[1].op == "const":
            site, factor = site.args[0], site.args[1].data
        if site not in self._samples:
            self._samples[site] = self._called(site) if site.op == "laplace" else self._spelt(site)
            if len({each.op == "laplace" for each, sample in self._samples.items() if sample}) > 1:
                raise Unproved("it has a `laplace` call beside a cipher, whose random words `run` would use again")
        sample = self._samples[site]
        return sample if sample and sample.step * Fraction(factor) == 1 else None

    def _called(self, site: Term) -> Sample:
        """In the form for review, a call stands for the sample that `run` puts in its place."""
        tags = dict(self._graph.streams[site.data].tags)
        grid = re.fullmatch(r"2\^(-?[0-9]{1,3})", tags.get("grid") or "")
        if not grid:
            raise Unproved("its `laplace` call has no `grid` tag", site.data)
        words = 2 if tags.get("words") == "2" else 1
        return Sample(site.args[0], Fraction(2) ** int(grid[1]), words, (self._graph.clock(site.data),))

    def _spelt(self, site: Term) -> Sample | None:
        sign, size = part(site, 1, 1, 1), part(site, 1, 0, 0)
        if site.op != "if" or site.args[0] is not self._graph.keyed or (sign.op, sign.kind) != ("const", "Float"):
            return None
        if math.frexp(sign.data)[0] != 0.5 or not 2.0**-500 < sign.data < 2.0**500:
            return None
        template, step, count = Template(self._graph), 1 / Fraction(sign.data), 2 if size.op == "if" else 1
        factor, words = part(size, *[2] * (count - 1), 0, 0, 1), [template.hole(UINT) for _ in range(count)]
        scale: Const | Param = template.hole(FLOAT)
        if factor.op == "const" and factor.kind == "Float" and 1e-100 < factor.data < 1e100:
            scale = Const(FLOAT, float(Fraction(factor.data) * 2 * sampler.H * step))
        pattern = template.term(build.choose(KEYED, sampler.sample(scale, step, list(words)), 0), _ANY_EVENT)
        if not template.matches(pattern, site):
            return None
        clocks = tuple(self._word(template.holes[word.name]) for word in words)
        found = self._graph.const("Float", scale.value) if isinstance(scale, Const) else template.holes[scale.name]
        return Sample(found, step, count, clocks)

    def _word(self, word: Term) -> Clock:
        """The clock on which `word` is fresh."""
        if word.op == "default":
            return self._shared(word)
        if word.op != "if" and not _is_hash(word):
            return self._expanded(word) if self._origin(word)[0] else self._streamed(word)
        terms = list(cone(self._graph, word))
        nonces = [term.args[0] for term in terms if term.op == "|" and _is_nonce(term.args[0])]
        _require(bool(nonces))
        template, number = Template(self._graph), nonces[0].args[1].data >> TICK_BITS
        words, counter = Words(template, KEYED), part(nonces[0], 0, 0, 0)
        if word.op == "if":
            clock, (pattern,) = _ANY_EVENT, words.warmed_on_events([number])
        else:
            clock = self._graph.clock(counter.data.stream) if counter.op == "offset" else _ANY_EVENT
            # The instances of a family can share one counter of its ticks.
            lives = (self._graph.clock(term.data.stream).life for term in terms if term.op in ("hold", "offset"))
            counted, clock = built(clock), clock._replace(life=clock.life or next(filter(None, lives), None))
            own = built(clock)
            by_key = any(term.op == "default" and part(term, 1, 0).op == "param" for term in terms)
            instance = (by_key and words.instance_by_key(own)) or words.instance(own)
            pattern = words.hashed(own, instance, number, words.tick(counted))
        _require(template.matches(template.term(pattern, clock), word))
        self._use(number)
        return clock

    def _shared(self, word: Term) -> Clock:
        read, number = word.args[0], part(word, 0, 0)
        _require(read.op == "hold" and len(read.args) == 1 and number.op == "const")
        if read.data.stream not in self._families:
            self._families[read.data.stream] = self._family(read.data.stream, word)
        numbers, clock = self._families[read.data.stream]
        _require(number.data in numbers)
        self._use(number.data)
        return clock

    def _family(self, name: str, word: Term) -> tuple[range, Clock]:
        pacing, life = self._graph.clock(name)
        _require(life is not None and life.spawn is not None)
        assert life and life.spawn
        fast, turn = life.spawn.pacing, self._graph.lifecycle(life)[1][0]
        first, last = part(turn, 1), part(turn, 0, 1)
        _require(all((end.op, end.kind) == ("const", "UInt") for end in (first, last)) and last.data < NUMBERS)
        numbers, clock, template = range(first.data, last.data + 1), Clock(pacing), Template(self._graph)
        _require(word.args[0].args[0].data in numbers and not clock.local and not Clock(fast).local)
        _require(0 < len(numbers) * (period(fast) or 0) <= (period(pacing) or 0))
        assert isinstance(fast, Periodic)
        words = Words(template, KEYED)
        patterns = words.shared(built(clock), fast, numbers, words.tick(built(clock)))
        _require(template.matches(template.term(patterns[numbers.index(word.args[0].args[0].data)], clock), word))
        return numbers, clock

    def _expanded(self, word: Term) -> Clock:
        """Its Trivium remembers nothing, so it is fresh wherever the two words are that key it."""
        seeds, steps = self._origin(word)
        _require(len(seeds) == 2 and steps >= trivium.WARM_UP)
        if seeds not in self._expansions:
            template = Template(self._graph)
            rest = expanded(template, built(_ANY_EVENT), template.hole(UINT), template.hole(UINT))
            self._expansions[seeds] = _Expansion(template, rest, [])
        cipher, place = self._expansions[seeds], steps - trivium.WARM_UP
        while len(cipher.patterns) <= place:
            cipher.patterns.append(cipher.template.term(next(cipher.rest), _ANY_EVENT))
        _require(cipher.template.matches(cipher.patterns[place], word))
        if cipher.clock is None:
            cipher.clock, other = map(self._word, cipher.template.holes.values())
            _require(cipher.clock == other)
        self._use((seeds, place))
        return cipher.clock

    def _origin(self, term: Term) -> tuple[frozenset[Term], int]:
        """A guess at the words of SipHash that `term` is made of, and at Trivium's steps since: each has a product."""
        if term not in self._origins:
            found = [(frozenset([term]), 0)] if _is_hash(term) else list(map(self._origin, term.args))
            steps = max((steps for _, steps in found), default=0) + (term.op == "&")
            self._origins[term] = frozenset().union(*(seeds for seeds, _ in found)), steps
        return self._origins[term]

    def _streamed(self, word: Term) -> Clock:
        """Each step of Trivium has three products, and each word of a tick is a few terms higher than the last."""
        if self._keystream is None:
            terms = cone(self._graph, word)
            template, count = Template(self._graph), sum(term.op == "&" for term in terms) // 3 - trivium.WARM_UP
            _require(count > 0)
            patterns = [template.term(each, _ANY_EVENT) for each in Words(template, KEYED).warmed_at_once(count)]
            self._keystream = template, {pattern.height: pattern for pattern in patterns}
        template, by_height = self._keystream
        _require(word.height in by_height and template.matches(by_height[word.height], word))
        self._use(("keystream", word.height))
        return _ANY_EVENT

    def _use(self, word: Hashable) -> None:
        """A number stands for all that has it in a nonce or as its IV."""
        if word in self._used:
            raise Unproved("two of its samples, or one of them and another, use the same random word")
        self._used.add(word)


def _is_hash(term: Term) -> bool:
    """Whether it looks like a word of SipHash. Trivium does not add."""
    return term.op == "^" and part(term, 0, 1).op == "+"


def _is_nonce(term: Term) -> bool:
    """Whether it looks like a tick under the number of a word for noise."""
    mark = part(term, 1)
    return (term.op, mark.op, mark.kind) == ("|", "const", "UInt") and mark.data >> TICK_BITS < DERIVING


def _require(matches: bool) -> None:
    if not matches:
        raise Unproved("its random words do not come from SipHash with a fresh nonce, or from a Trivium that it keys")
