"""Raises the threshold of each family with open keys to what δ allows, and puts all that is noisy in it behind that.

output dp_views_size(p) eval @Global(1d) with exact + noise
output dp_views_shown(p) eval @Global(1d) with exact > 0 && dp_views_size(p) >= 17
output views(p) eval @Global(1d) when dp_views_shown(p) with ...
"""

from __future__ import annotations

from dataclasses import replace

from rtlola_dp.analysis.open_families import thresholds_of
from rtlola_dp.errors import UsageError
from rtlola_dp.language import build
from rtlola_dp.language.build import Builder, Clock, op
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.mechanisms import threshold
from rtlola_dp.normalising.open_keys import only_if
from rtlola_dp.protecting.place_barriers import Placed, Threshold


def raise_thresholds(placed: Placed, split: Spec, events: int, delta: float) -> Placed:
    """`split` is what was planned. The unit has `events` events, and `delta` is that of the whole monitor."""
    behind = {name: test for name, test in thresholds_of(split).items() if name in placed.barriers | placed.processed}
    tests = {test.name: test for test in behind.values()}
    if not tests:
        return placed
    spec, builder = placed.spec, Builder(placed.spec.streams)
    streams = {stream.name: stream for stream in spec.outputs}
    left = (delta - sum(release.calibration.delta for release in placed.releases)) / len(tests) * (1 - 2**-30)
    barriers, processed, thresholds = set(placed.barriers), set(placed.processed), []
    for name, test in tests.items():
        (count,) = (read.stream for read in test.reads if read.args and read.stream in placed.barriers)
        (release,) = (release for release in placed.releases if count in release.values)
        (member,) = release.share.group.members
        scale = release.calibration.scale(member.reach)
        tried = member.copies * member.reach * int(member.bound.changes.count)
        least = threshold.least_count(scale, events, tried, left)
        if least is None:
            raise UsageError(f"--delta is too small for the keys of `{test.origin}`", fix="raise it, or list the keys")
        own = streams[count]
        size = builder.add(build.prefixed(test.origin, "size"), Clock.of(own), release.values[count], origin=own.origin)
        comment = f"A key is shown only with a noisy count of {least} or more."
        shown = op("&&", op(">", release.sums[count], 0), op(">=", replace(size, args=own.params), least))
        streams[name] = replace(streams[name], params=own.params, comment=comment).with_formula(shown)
        streams[count] = own.with_value(build.cast(op("max", size, 0), own.ty))
        barriers, processed = barriers - {count} | {size.stream}, processed - {name} | {count}
        printed = tuple(s.name for s in spec.outputs if s.printed and behind.get(s.name) is test)
        thresholds.append(Threshold(printed, least, scale, tried * threshold.chance(scale, least - events)))
    for name, test in behind.items():
        if name in streams and name not in tests:
            streams[name] = only_if(replace(build.read(test), args=streams[name].params), streams[name])
    outputs: list[Output] = [*streams.values(), *builder.streams]
    return Placed(
        spec.with_outputs(outputs), placed.releases, frozenset(barriers), frozenset(processed), tuple(thresholds)
    )
