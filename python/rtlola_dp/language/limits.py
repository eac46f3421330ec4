"""Limits that are checked on the text, before the frontend can overflow its stack or take exponential time.

They estimate the frontend's work from tokens and brackets alone. What a text means is for the frontend to say.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import TypeAlias

from rtlola_dp.language import chains
from rtlola_dp.language.brackets import Bracket, Item, bracketed
from rtlola_dp.language.source import Declaration, Source, Token

MAX_DECLARATION_TOKENS = 20_000
MAX_DEPTH = 400
MAX_TUPLE_NESTING = 6
MAX_TUPLE_FIELDS = 1_024
MAX_IF_NAMES = 12
MAX_PACING_CASES = 511

SPLIT = "move parts of the expression into streams of their own"

_SEPARATORS = frozenset([",", ":=", "spawn", "eval", "close", "when", "with"])
_AND, _OR = ("&&", "&", "∧", "and"), ("||", "|", "∨", "or")
_COMPARISONS = ("<", ">", "=", "≤", "≥", "≠")
#: Infix operators, from the one that binds least.
_LEVELS = (("implies", "→"), _OR, _AND, ("^",), ("+", "-"), ("*", "/", "%"), ("**",))
_OPERATORS = frozenset(["if", "last", "defaults", "<", ">", *(mark for level in _LEVELS for mark in level)])
#: Functions that the frontend expands into several copies of an argument.
_COPYING = ("delta", "prob")
#: Accesses that leave the reader's pacing alone.
_ASYNCHRONOUS = ("hold", "get", "is_fresh", "aggregate")

#: The sets of inputs on which a stream ticks. The frontend lists every one, so `a || b` is a, b, and both.
_Cases: TypeAlias = frozenset[frozenset[str]]


def check_limits(source: Source) -> None:
    for declaration in source.declarations:
        if len(declaration.body) > MAX_DECLARATION_TOKENS:
            message = f"this declaration is over the limit of {MAX_DECLARATION_TOKENS:,} tokens"
            raise source.error(message, declaration.body[0], SPLIT)
    trees = [(declaration, bracketed(source, declaration)) for declaration in source.declarations]
    for declaration, items in trees:
        if len(declaration.body) > MAX_DEPTH and _depth(items) > MAX_DEPTH:
            message = f"this expression nests deeper than the limit of {MAX_DEPTH}"
            raise source.error(message, declaration.body[0], SPLIT)
        _doublings(source, items)
        _check_filters(source, items)
    outputs = [(declaration, items) for declaration, items in trees if declaration.keyword in ("output", "trigger")]
    _check_pacings(source, outputs)
    _check_tuples(source, outputs)
    _check_chains(source, outputs)


def _check_filters(source: Source, items: Sequence[Item], inside: bool = False) -> None:
    """A filter of instances within another one overflows the frontend's stack."""
    for word, colon in zip(items, items[1:], strict=False):
        if isinstance(word, Token) and (word.text, colon.text) == ("where", ":"):
            if inside:
                raise source.error("RTLola cannot nest one `where` in another", word, SPLIT)
            inside = True
    for bracket in (item for item in items if isinstance(item, Bracket)):
        _check_filters(source, bracket.items, inside)


def _split(items: Sequence[Item], marks: Collection[str]) -> list[list[Item]]:
    parts: list[list[Item]] = [[]]
    for item in items:
        if item.text in marks:
            parts.append([])
        else:
            parts[-1].append(item)
    return parts


def _depth(items: Sequence[Item]) -> int:
    """About the depth of the expressions, or less. The frontend's type checker is cubic in it."""
    deepest = 0
    for part in _split(items, _SEPARATORS):
        for ifs, branches in enumerate(_split(part, ("if",))):
            deepest = max(deepest, *(ifs + _chain_depth(branch, 0) for branch in _split(branches, ("then", "else"))))
    return deepest


def _chain_depth(items: list[Item], level: int) -> int:
    if level == len(_LEVELS) or len(items) < 2:
        inner = (item.is_call + _depth(item.items) for item in items if isinstance(item, Bracket))
        return sum(item.text in ("!", "¬", "not", "~", ".") for item in items) + max(inner, default=0)
    first, *rest = _split(items, _LEVELS[level])
    depth = _chain_depth(first, level + 1)
    for before, operand in pairwise([first, *rest]):
        sign = bool(before) and isinstance(before[-1], Token) and before[-1].text in ("*", "/", *_COMPARISONS)
        depth = max(depth, _chain_depth(operand, level + 1)) + (not sign)
    return depth


def _doublings(source: Source, items: Sequence[Item]) -> tuple[int, int]:
    """How often the frontend's work doubles inside: for tuples and copied arguments, and for names such as `iface`.

    It reads such a name as `if ace`, and starts again when the rest of the expression has no `then`.
    """
    nesting = most = names = 0
    for before, item in zip([None, *items], items, strict=False):
        if isinstance(item, Bracket):
            if before and before.text == "@":
                continue
            depth, inside = _doublings(source, item.items)
            copies = before is not None and before.text in _COPYING
            if depth + (item.is_tuple or copies) > MAX_TUPLE_NESTING:
                what = f"calls of `{before.text}`" if before and copies else "tuples"
                raise source.error(f"{what} nest deeper than the limit of {MAX_TUPLE_NESTING}", item.opening, SPLIT)
            nesting, most = max(nesting, depth + (item.is_tuple or copies)), max(most, names + inside)
        elif item.text in _SEPARATORS:
            names = 0
        elif item.text.startswith("if") and item.text != "if":
            names += 1
            most = max(most, names)
        if most > MAX_IF_NAMES:
            message = f"this expression is over the limit of {MAX_IF_NAMES} names that start with `if`"
            raise source.error(message, item, "rename them: RTLola tries each as a condition first")
    return nesting, most


def _check_pacings(source: Source, outputs: list[tuple[Declaration, list[Item]]]) -> None:
    """A stream inherits the alternatives of all that it reads synchronously, and they multiply."""
    written = {d.names: [_cases(source, pacing) for pacing in _annotations(items)] for d, items in outputs}
    origins: dict[_Cases, list[str]] = defaultdict(list)
    for names, pacings in written.items():
        for cases in pacings:
            origins[cases] += names if len(cases) > 1 else ()
    if not any(origins.values()):
        return
    readers: dict[str, list[Declaration]] = defaultdict(list)
    for declaration, items in outputs:
        for name in set(_synchronous_reads(items[2 if declaration.keyword == "output" else 1 :])):
            readers[name].append(declaration)
    inherited: dict[tuple[str, ...], _Cases] = {}
    products: dict[tuple[_Cases, _Cases], _Cases] = {}
    for cases, waiting in origins.items():
        seen = set()
        while waiting:
            for reader in readers[waiting.pop()]:
                if reader.names not in seen:
                    seen.add(reader.names)
                    pair = inherited.get(reader.names, frozenset([frozenset()])), cases
                    products[pair] = inherited[reader.names] = products.get(pair) or _both(
                        source, reader.body[0], *pair
                    )
                    waiting += () if written[reader.names] else reader.names


def _annotations(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    for index, item in enumerate(items):
        if item.text == "@":
            end = index + 2
            while end < len(items) and items[end].text in (*_AND, *_OR):
                end += 2
            yield items[index + 1 : end]


def _cases(source: Source, items: Sequence[Item]) -> _Cases:
    """In a pacing, `&&` and `||` bind alike, and to the right."""
    cases: _Cases = frozenset([frozenset()])
    for index in reversed(range(0, len(items), 2)):
        item = items[index]
        own = _cases(source, item.items) if isinstance(item, Bracket) else frozenset([frozenset([item.text])])
        either = index + 1 < len(items) and items[index + 1].text in _OR
        cases = _both(source, item, own, cases, own | cases if either else frozenset())
    return cases


def _both(source: Source, at: Item, left: _Cases, right: _Cases, also: _Cases = frozenset()) -> _Cases:
    cases = set(also)
    for one in left:
        cases.update(one | other for other in right)
        if len(cases) > MAX_PACING_CASES:
            message = f"this pacing is over the limit of {MAX_PACING_CASES} combinations of inputs"
            raise source.error(message, at, "use `@true` or a period, and read streams with `.hold(or: ...)`")
    return frozenset(cases)


def _reads(items: Sequence[Item]) -> Iterator[tuple[str, str]]:
    """Each name, with what follows its dot."""
    for index, item in enumerate(items):
        if isinstance(item, Bracket):
            yield from _reads(item.items)
        elif item.kind == "name":
            after = [following.text for following in items[index + 1 : index + 4] if following.text != "("]
            yield item.text, after[1] if after[:1] == ["."] and after[1:] else ""


def _synchronous_reads(items: Sequence[Item]) -> Iterator[str]:
    return (name for name, method in _reads(items) if method not in _ASYNCHRONOUS)


def _check_chains(source: Source, outputs: list[tuple[Declaration, list[Item]]]) -> None:
    named = {d.names[0]: (d, items[2:]) for d, items in outputs if d.names and d.keyword == "output"}
    costs = chains.costs(
        {name: list(dict.fromkeys(_synchronous_reads(body))) for name, (_, body) in named.items()},
        {name: sum(token.text in _OPERATORS for token in d.body) for name, (d, _) in named.items()},
    )
    if (seconds := sum(costs.values())) > chains.MAX_SECONDS:
        message = (
            f"the chain of streams that ends here would take the RTLola frontend about {seconds / 60:,.0f} minutes, "
            f"which is over the limit of {chains.MAX_SECONDS // 60}"
        )
        fix = "cut the chain every few dozen streams: give a stream its own pacing, and read with `.hold(or: ...)`"
        raise source.error(message, named[max(costs, key=costs.__getitem__)][0].body[1], fix)


def _check_tuples(source: Source, outputs: list[tuple[Declaration, list[Item]]]) -> None:
    """`output b := (a, a)` doubles the size of a type, and so can each stream after it."""
    bodies = {d.names[0]: items[2:] for d, items in outputs if d.names and d.keyword == "output"}
    sorter = TopologicalSorter(
        {name: [read for read, _ in _reads(body) if read != name] for name, body in bodies.items()}
    )
    try:
        order = [name for name in sorter.static_order() if name in bodies]
    except CycleError:
        order = list(bodies)
    sizes: dict[str, int] = {}
    for name in order:
        sizes[name] = _fields(bodies[name], sizes)
        if sizes[name] > MAX_TUPLE_FIELDS:
            message = f"this stream's value is over the limit of {MAX_TUPLE_FIELDS:,} fields"
            raise source.error(message, source.declared[name].body[1], "pass on only the fields that are needed")


def _fields(items: Sequence[Item], sizes: dict[str, int]) -> int:
    most = 1
    for index, item in enumerate(items):
        if item.text == "." and index + 1 < len(items) and items[index + 1].text[0].isdigit():
            return 1  # Some field is picked.
        if isinstance(item, Token):
            most = max(most, sizes.get(item.text, 1))
        elif item.is_tuple:
            most = max(most, sum(_fields(part, sizes) for part in _split(item.items, (",",))))
        else:
            most = max(most, _fields(item.items, sizes))
    return most
