"""Finds copies in the text: parts that share only public inputs, and differ only in their names and tag values."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence

from networkx.utils import UnionFind

from rtlola_dp.language.source import Declaration, Source


def repeated_parts(source: Source, least: int, setting: Callable[[str], Hashable]) -> Iterator[tuple[Source, int]]:
    """Each part that has at least `least` copies, and their number. The streams of copies agree in their `setting`."""
    alike: dict[Hashable, list[list[Declaration]]] = defaultdict(list)
    for part in _parts([declaration for declaration in source.declarations if not _is_common(declaration)]):
        alike[_shape(part, setting)].append(part)
    common = list(filter(_is_common, source.declarations))
    for copies in alike.values():
        if len(copies) >= least:
            yield Source("\n".join(source.text[d.start : d.end] for d in (*common, *copies[0]))), len(copies)


def _is_common(declaration: Declaration) -> bool:
    return not declaration.names or (declaration.keyword == "input" and declaration.tagged_public)


def _parts(streams: Sequence[Declaration]) -> list[list[Declaration]]:
    names = {name for declaration in streams for name in declaration.names}
    linked: UnionFind[str] = UnionFind()
    for declaration in streams:
        linked.union(*declaration.names, *(token.text for token in declaration.body if token.text in names))
    parts: dict[str, list[Declaration]] = defaultdict(list)
    for declaration in streams:
        parts[linked[declaration.names[0]]].append(declaration)
    return list(parts.values())


def _shape(part: Sequence[Declaration], setting: Callable[[str], Hashable]) -> Hashable:
    names = [name for declaration in part for name in declaration.names]
    numbers = {name: number for number, name in enumerate(names)}
    # The value of a tag counts by its commas, which tell how many keys it lists.
    tags = (tuple(t.text.count(",") if t.kind == "string" else t.text for t in d.tags) for d in part)
    bodies = (tuple(numbers.get(token.text, token.text) for token in d.body) for d in part)
    return *tags, *bodies, *map(setting, names)
