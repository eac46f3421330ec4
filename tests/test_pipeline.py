"""The main job, from text to verdicts."""

import re
import subprocess
import sys

import pytest

import rtlola_dp
from monitors import CORPUS, ROOT, SHARED, SPECS, Monitor, assert_same, example_trace, needs_shared, parse, ranged
from rtlola_dp import Options, SpecError, compiling, transform

STRATEGIES = ("auto", "inputs", "deep", "post-aggregation", "minimal")
EXAMPLES = sorted(SPECS.glob("*.lola"))
GOLDEN = sorted((ROOT / "tests" / "golden").glob("*.in.lola"))


def released(text, trace, folder):
    """What `rtlola-dp key trace.csv | rtlola-cli monitor out.lola` prints."""
    (folder / "out.lola").write_text(text)
    (folder / "trace.csv").write_text(trace)
    keyed = subprocess.run(
        [sys.executable, "-m", "rtlola_dp", "key", folder / "trace.csv"], capture_output=True, check=True
    )
    command = ["rtlola-cli", "monitor", folder / "out.lola", "--stdin", "--offline", "relative"]
    result = subprocess.run(command, input=keyed.stdout, capture_output=True, check=True, timeout=300)
    assert not result.stderr and b"key is missing" not in result.stdout
    return result.stdout.decode()


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_prints_only_its_public_streams_on_the_released_interpreter(path, tmp_path):
    printed = released(transform(path).text, path.with_suffix(".csv").read_text(), tmp_path)
    public = {stream.name for stream in parse(path.read_text()).outputs if stream.tags}
    assert set(re.findall(r"\[(?:Output|Input)\]\[(\w+)", printed)) == public


@pytest.mark.parametrize("strategy", ["auto", "inputs"])
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_at_a_huge_epsilon_an_example_is_its_original(path, strategy):
    exact = Monitor.exact(path.read_text())
    trace = example_trace(path, exact.spec)
    assert_same(exact.run(trace), Monitor.private(path.read_text(), epsilon=1e6, strategy=strategy).run(trace))


@pytest.fixture(scope="module")
def simple():
    return Monitor.private(ranged("x", 0, 9) + "#[public] output y := x\ntrigger x > 5.0")


def events(*values):
    return [(time, {"x": value}) for time, value in enumerate(values)]


def test_the_key_alone_decides_the_noise(simple):
    trace = events(1.0, 2.0, 3.0)
    assert simple.run(trace, seed=1) == simple.run(trace, seed=1)
    assert set(simple.values(trace, "y", seed=1)).isdisjoint(simple.values(trace, "y", seed=2))


def test_without_a_key_all_traces_print_the_same_and_a_trigger_says_why(simple):
    first, second = (simple.run(events(*values), seed=None) for values in ((1.0, 2.0), (9.0, 7.0)))
    assert first == second
    assert (
        all("key is missing" in message for message in first["trigger #1"].values()) and len(first["trigger #1"]) == 2
    )
    assert simple.run(events(1.0, 2.0)) != simple.run(events(9.0, 7.0))


def test_the_key_is_latched_and_needs_both_halves(simple):
    trace = events(9.0, 9.0, 9.0, 9.0)
    trace[0][1]["dp_key_0"], trace[2][1]["dp_key_1"] = 1, 2
    values = simple.values(trace, "y", seed=None)
    assert values[:2] == [0, 0] and 0 not in values[2:]
    trace[3][1].update(dp_key_0=3, dp_key_1=4)
    assert simple.values(trace, "y", seed=None) == values


def test_private_bytes_wait_for_the_key_too():
    monitor = Monitor.private('import regex\ninput x: Bytes\n#[public] output y := x.matches(regex: "a")')
    assert monitor.run(events(b"a"), seed=None) == monitor.run(events(b"b"), seed=None)


def test_both_emitted_forms_are_one_monitor():
    path = SPECS / "feedback.lola"
    lowered = compiling.runnable(compiling.as_source(transform(path, emit="laplace").text))
    plain = Monitor(transform(path).text)
    trace = example_trace(path, parse(path.read_text()))
    assert Monitor(lowered).run(trace) == plain.run(trace)


def test_generated_names_avoid_the_users():
    text = ranged("x", 0, 1) + "#[public] output dp_x := x\n#[public] output laplace_x := dp_x\n"
    text += "#[public] output dp_keyed := laplace_x + 1.0\n#[public] output dp_random @x := 7"
    assert_same(Monitor.exact(text).run(events(0.5)), Monitor.private(text, epsilon=1e6).run(events(0.5)))


def test_the_output_does_not_depend_on_the_hash_seed():
    command = [sys.executable, "-m", "rtlola_dp", "transform", SPECS / "transport.lola", "--emit", "laplace"]
    runs = (subprocess.run(command, env={"PYTHONHASHSEED": seed}, capture_output=True, check=True) for seed in "123")
    assert len({run.stdout for run in runs}) == 1


def test_nothing_public_is_refused_with_the_fix():
    with pytest.raises(SpecError, match="--public y") as refusal:
        transform(ranged("x", 0, 1) + "output y := x")
    assert refusal.value.place.line == 3


def test_the_public_api_is_all_there():
    assert all(getattr(rtlola_dp, name).__name__ == name for name in rtlola_dp.__all__)


@pytest.mark.parametrize("path", GOLDEN, ids=lambda path: path.name)
def test_golden(path, request):
    """`pytest --update-golden` rewrites the expected files."""
    expected, actual = path.with_name(path.name.replace(".in.", ".out.")), transform(path, emit="laplace").text
    if request.config.getoption("--update-golden"):
        expected.write_text(actual)
    assert actual == expected.read_text()


def made_up_trace(spec, step, count=12):
    def cell(ty, index):
        return str(index % 5 + 1) + ".0" * ty.is_float if ty.is_number else "true" if ty.name == "Bool" else "#"

    rows = [
        [f"{(row + 1) * step:.6f}", *(cell(s.ty, row + column) for column, s in enumerate(spec.inputs))]
        for row in range(count)
    ]
    return "".join(",".join(row) + "\n" for row in [["Time", *(s.name for s in spec.inputs)], *rows])


@needs_shared
def test_the_corpus_is_all_there():
    assert len(CORPUS) == 68


@needs_shared
@pytest.mark.parametrize("path", CORPUS, ids=lambda path: path.stem)
def test_a_corpus_specification_transforms_and_runs(path, tmp_path):
    spec = parse(path.read_text())
    read = {access.stream for stream in spec.outputs for access in stream.reads if access.stream != stream.name}
    sinks = [stream.name for stream in spec.outputs if stream.name not in read] or [spec.outputs[-1].name]
    options = Options(ranges={stream.name: (0, 300) for stream in spec.inputs if stream.ty.is_number}, public=sinks)
    for strategy in STRATEGIES[1:]:
        transform(path, Options(**{**vars(options), "strategy": strategy}), emit="laplace")
    text = transform(path, options).text
    step = min((float(s.pacing.period) for s in spec.outputs if hasattr(s.pacing, "period")), default=1.0)
    if path.stem in ("spec_offline", "count_packets"):  # One has an input called `time`, and CSV has no tuples.
        rows = [{s.name: (1, 2, 3, 4) if s.ty.is_tuple and len(s.ty.parts) == 4 else None for s in spec.inputs}] * 12
        rows = [row | {s.name: i + 1.0 for s in spec.inputs if s.ty.is_float} for i, row in enumerate(rows)]
        Monitor(text).run(list(enumerate(rows)))
    else:
        printed = released(text, made_up_trace(spec, step), tmp_path)
        assert set(re.findall(r"\[(?:Output|Input)\]\[(\w+)", printed)) <= set(sinks)


def appendix(index):
    listings = re.findall(r"begin\{lstlisting\}(.*?)\\end", (SHARED / "paper.tex").read_text(), re.DOTALL)
    untypeset = re.sub(r"(@[\w()]+)@", r"\1", listings[index])
    return re.sub(r"\((\d)\.0\)\.hold", r"(\1).hold", untypeset)


@needs_shared
@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    ("index", "step", "shown"), [(-2, 86_400, "t3"), (-1, 60, "avg_124")], ids=["fraud", "transport"]
)
def test_the_specifications_of_the_papers_appendix_run(index, step, shown, strategy, tmp_path):
    text = appendix(index)
    printed = released(
        transform(text, Options(strategy=strategy, epsilon=5)).text, made_up_trace(parse(text), step, 400), tmp_path
    )
    assert f"[{shown}]" in printed
