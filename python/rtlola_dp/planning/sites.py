"""The limit on noise sites. A plan has their number; a text with too many inputs and outputs is refused sooner."""

from __future__ import annotations

from collections.abc import Collection

from rtlola_dp.errors import SpecError
from rtlola_dp.language.source import Declaration, Source
from rtlola_dp.planning.plan import Plan

#: A site takes one random word at each tick, or two. The cipher's nonce can number 4,096.
MAX_SITES = 1024
FEWER_SITES = "publish fewer streams or keys, or try --strategy minimal"


def check_sites(count: int) -> None:
    if count > MAX_SITES:
        raise SpecError(f"the monitor is over the limit of {MAX_SITES:,} noise sites", fix=FEWER_SITES)


def sites_of(plan: Plan) -> int:
    return sum(share.group.mechanism.sites for share in plan.shares)


def check_text(source: Source, public: Collection[str]) -> None:
    """The frontend takes seconds to minutes on thousands of streams, so this counts tokens."""

    def is_public(name: str, declaration: Declaration) -> bool:
        return name in public or declaration.keyword == "trigger" or declaration.tagged_public

    kinds = [(d.keyword == "input", is_public(name, d)) for name, d in source.declared.items()]
    inputs, published = kinds.count((True, False)), kinds.count((False, True))
    if min(inputs, published) > MAX_SITES:
        message = f"the monitor is over the limit of {MAX_SITES:,} noise sites"
        note = f"it has {inputs:,} private inputs and {published:,} public streams"
        raise SpecError(message, notes=[note], fix="publish fewer streams, or split the specification")
