"""The limit on noise sites. Only a plan has the exact number, so what is plainly past the limit is refused sooner."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable
from dataclasses import replace

from rtlola_dp.errors import Error, SpecError
from rtlola_dp.language.parts import repeated_parts
from rtlola_dp.language.source import Declaration, Source
from rtlola_dp.language.spec import Spec
from rtlola_dp.options import Options
from rtlola_dp.planning.plan import Plan

#: A site takes one random word at each tick, or two. The cipher's nonce can number 4,096.
MAX_SITES = 1024
FEWER_SITES = "publish fewer streams or keys, or try --strategy minimal"

_MANY_KEYS = 16
#: Fewer copies of a part than this are quick to plan in full.
_MANY_COPIES = 32


def check_sites(count: float, how: str = "") -> None:
    if count > MAX_SITES:
        raise SpecError(f"the monitor is over the limit of {MAX_SITES:,} noise sites{how}", fix=FEWER_SITES)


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


def check_copies(source: Source, options: Options, plan: Callable[[Source, Options], Plan]) -> None:
    """Parts that share no private data share no noise, so the plan for one copy tells what all of them take."""
    if options.barriers or len(source.declared) < 2 * _MANY_COPIES:
        return

    def setting(name: str) -> Hashable:
        return name in options.public, name in options.ranges, options.rates.get(name)

    total = 0
    for part, copies in repeated_parts(source, _MANY_COPIES, setting):
        try:
            each = sites_of(plan(part, _options_for(part, options)))
        except Error:  # The whole specification gets its own refusal, if it deserves one.
            continue
        total += copies * each
        check_sites(total, f": the part with `{list(part.declared)[-1]}` takes {each}, and has {copies:,} copies")


def _options_for(part: Source, options: Options) -> Options:
    inputs = [name for name, declaration in part.declared.items() if declaration.keyword == "input"]
    highest = max(options.rates.values(), default=None)
    return replace(
        options,
        public=[name for name in options.public if name in part.declared],
        ranges={name: span for name, span in options.ranges.items() if name in part.declared},
        rates={name: options.rates.get(name, highest) for name in inputs} if highest else {},
    )


def check_keys(spec: Spec, plan: Callable[[Spec], Plan]) -> None:
    """Keys are alike, so the plans for two and for three of them tell what each further one adds."""
    many = {stream.name: count for stream in spec.inputs if (count := len(stream.privacy.keys)) >= _MANY_KEYS}
    if not many:
        return

    def sites(count: int) -> int:
        inputs = (
            replace(s, privacy=replace(s.privacy, keys=s.privacy.keys[:count])) if s.name in many else s
            for s in spec.inputs
        )
        return sites_of(plan(Spec(tuple(inputs), spec.outputs)))

    try:
        two, three = sites(2), sites(3)
    except Error:  # The whole specification gets its own refusal, if it deserves one.
        return
    each, keys = min(three - two, three // 3), min(many.values())
    check_sites(three + each * (keys - 3), f": each of {keys} keys takes {each}")
