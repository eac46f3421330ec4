"""A black-box check of privacy. It only runs the monitor, and believes nothing that the compiler says about it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rtlola_dp import compiling
from rtlola_dp.assessment.distinguishers import Distinguisher, epsilon_bound
from rtlola_dp.assessment.people_scenes import people_scenes
from rtlola_dp.assessment.probes import Probe, probe
from rtlola_dp.assessment.results import Audit, Witness
from rtlola_dp.assessment.sampling import Progress, Sampler, Subject, check_runs
from rtlola_dp.assessment.scenes import Scene, as_csv, scenes, spelled
from rtlola_dp.assessment.search import FIRST_RUNS, Pair, Search
from rtlola_dp.assessment.timelines import MAX_GROUP, is_absent, timelines
from rtlola_dp.errors import SpecError
from rtlola_dp.exposure import exposure
from rtlola_dp.language.settings import settled
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import KEY_INPUTS, Input
from rtlola_dp.options import Options

CONFIDENCE = 0.99

#: The test is scored after these shares of its runs, so that a gross leak ends the audit early. Each has equal risk.
_LOOKS = (0.125, 1.0)
_RISK = (1 - CONFIDENCE) / len(_LOOKS)
#: The share of all runs that goes to a first look at every trace.
_SCREENING = 0.14


def audit(
    spec: compiling.SpecLike,
    options: Options | None = None,
    *,
    private: compiling.SpecLike | None = None,
    runs: int = 3000,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Audit:
    """A lower confidence bound on the ε of `private`, or else of a fresh transform of `spec`, from about `runs` runs.

    The tags of `spec` and the `options` say which traces are adjacent. Half of the runs find two traces and a test,
    and the others score it. Each run has a fresh key from the operating system, or from `seed` in a test.
    """
    check_runs(runs, 400)
    source, options = settled(compiling.as_source(spec), options or Options())
    noiseless = Source(compiling.exact_monitor(source, options), source.file)
    tagged = compiling.tagged(source, options)
    deployed = compiling.as_source(compiling.compiled(source, options).output.text if private is None else private)
    sampler = Sampler(seed, progress)
    sampler.planned = runs
    subject = Subject(deployed, tagged.inputs)
    _check_inputs(source, tagged.inputs, deployed, subject.given)
    probes = [probe(stream, (tagged, subject.spec)) for stream in tagged.inputs]
    guide = Subject(noiseless, tagged.inputs)
    traces = round(_SCREENING * runs / FIRST_RUNS)
    if tagged.unit.hides_events:
        staged = people_scenes(tagged, probes, options.group, traces)
    else:
        staged = scenes(list(timelines(tagged, guide, probes, options.group)), probes, traces)
    search = Search(subject, staged, probes, sampler)
    scoring, bound, witness = runs // 4, 0.0, None
    if search.pairs:
        pair, test = search.best(guide, runs // 2)
        pair = pair[test.favoured], pair[1 - test.favoured]
        sampler.planned = sampler.done + 2 * scoring
        bound, hits, scored = _score(search, pair, test, scoring, options)
        witness = Witness(
            change=_change(staged[pair[0][0]], pair, probes),
            test=test.reads,
            runs=scored,
            hits=hits,
            traces=(as_csv(probes, search.events(pair[0])), as_csv(probes, search.events(pair[1]))),
        )
    leak, ceiling = bound > options.epsilon, float(epsilon_bound(scoring, 0, scoring, _RISK, options.delta))
    exposed = exposure(tagged)
    return Audit(
        leak=leak,
        epsilon=float(options.epsilon),
        group=options.group,
        lower_bound=bound,
        confidence=CONFIDENCE,
        ceiling=ceiling,
        runs=sampler.done,
        witness=witness,
        notes=(*exposed.warnings(), *(_LEAK_NOTES if leak else _limits(search, guide, options, ceiling))),
        exact=tuple(exposed.exact),
    )


_LEAK_NOTES = ("Audit a deployed file with the options that it was made with.",)


def _score(
    search: Search, pair: Pair, test: Distinguisher, runs: int, options: Options
) -> tuple[float, tuple[int, int], int]:
    bound, done, hits = 0.0, 0, (0, 0)
    for share in _LOOKS:
        more = round(share * runs) - done
        first, second = (sum(test.hits([seen]) for seen in search.fresh(trace, more)) for trace in pair)
        done, hits = done + more, (hits[0] + first, hits[1] + second)
        bound = max(float(epsilon_bound(*hits, done, _RISK, options.delta)), 0.0)
        if bound > options.epsilon:
            break
    return bound, hits, done


def _check_inputs(source: Source, inputs: Sequence[Input], deployed: Source, taken: Sequence[Input]) -> None:
    for stream in inputs:
        if stream.ty.is_tuple:
            message, fix = f"a trace cannot hold the tuple `{stream.name}`", "declare one input for each component"
            raise SpecError(message, place=source.place_of(stream.name), fix=fix)
    ours, theirs = ({i.name: i.ty for i in some if i.name not in KEY_INPUTS} for some in (inputs, taken))
    for name in ours | theirs:
        if ours.get(name) != theirs.get(name):
            raise SpecError(
                f"{deployed.file} and {source.file} differ in the input `{name}`",
                place=(deployed if name in theirs else source).place_of(name),
                fix="pass the source that the private file was made from",
            )


def _change(scene: Scene, pair: Pair, probes: Sequence[Probe]) -> str:
    if is_absent(scene.rows[0]):
        row = scene.rows[max(pair[0][1], pair[1][1])]
        own = ", ".join(f"{probe.stream.name} is {spelled(value)}" for probe, value in zip(probes, row, strict=True))
        times = scene.timeline.changed
        return f"with and without {len(times)} events from {times[0] / 1e9:g} s, in which {own} ({scene.timeline.name})"
    values = zip(probes, scene.rows[pair[0][1]], scene.rows[pair[1][1]], strict=True)
    changes = ", ".join(f"{p.stream.name} is {spelled(a)} or {spelled(b)}" for p, a, b in values if a != b)
    events = "the event at" if len(scene.timeline.changed) == 1 else f"{len(scene.timeline.changed)} events from"
    return f"{changes} in {events} {scene.timeline.changed[0] / 1e9:g} s ({scene.timeline.name})"


def _limits(search: Search, guide: Subject, options: Options, ceiling: float) -> Iterator[str]:
    yield "A pass is evidence, not proof: the audit tries some short traces, and cannot see a small excess."
    if not search.pairs:
        yield "No input may differ between adjacent traces, so there was nothing to try."
        return
    if ceiling <= options.epsilon:
        yield (
            f"warning: this many runs cannot show an epsilon above {ceiling:.2f}, so no monitor could have failed. "
            "Raise --runs, or audit a transform with a smaller --epsilon."
        )
    appeared = {f.slot[0] for runs in search.seen.values() for seen in runs for f in seen if f.slot}
    silent = [s.name for s in guide.spec.outputs if s.printed and s.name not in appeared]
    if silent:
        yield f"warning: {', '.join(silent)} never appeared on the traces that were tried, and went unchecked."
    if options.group > MAX_GROUP:
        yield f"warning: only {MAX_GROUP} of the group's {options.group} events were changed."
