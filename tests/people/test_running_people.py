"""A monitor for people gives the same values however it is run, and they are those of the limited trace."""

import csv
import io
import random
import re
import shutil
import subprocess
from collections import Counter

import pytest

from monitors import SPECS, Monitor, compiled, silent
from people.persons import OUTPUTS, crowd, inputs, person, public, run
from rtlola_dp import Dialect, Options, SpecError, UsageError, add_keys, evaluate, explain, transform
from rtlola_dp import run as verdicts

KEY = (1, 2)
LIMITED = inputs(3, max_total=6) + OUTPUTS["sum"] + OUTPUTS["people"] + OUTPUTS["open counts"]


def table(events):
    lines = [f"{time:.9f},{row['user']},{row['page']},{row['x']}" for time, row in sorted(events, key=lambda e: e[0])]
    return io.BytesIO("\n".join(["time,user,page,x", *lines, ""]).encode())


def busy(seed):
    generator = random.Random(seed)
    return [*crowd(generator), *crowd(generator), *person(generator), *person(generator, 8, 12)]


def printed(text, events, **more):
    found = verdicts(text, table(events), dialect=Dialect(until="20"), key=KEY, **more)
    return {(v.stream, v.time, v.parameters): v.value for v in found}


def test_a_large_epsilon_gives_the_limited_truth():
    text = transform(inputs(3, max_total=6) + OUTPUTS["sum"] + OUTPUTS["people"], Options(epsilon=1e6)).text
    for events in map(busy, range(4)):
        turns, spent, sums, users = Counter(), Counter(), Counter(), {}
        for time, row in sorted(events, key=lambda event: event[0]):
            who = (row["user"], -(-round(time * 1e9) // 4_000_000_000))
            turns[who] += 1
            value = min(max(row["x"], 0), 5)
            if turns[who] <= 3:
                sums[-(-round(time * 1e9) // 2_000_000_000) * 2] += max(min(value, 6 - spent[who]), 0)
            spent[who] += value
            users.setdefault(who[1] * 4, set()).add(who[0])
        found = printed(text, events)
        assert [found["y", time, ()] for time in range(2, 21, 2)] == pytest.approx(
            [sums[time] for time in range(2, 21, 2)], abs=0.01
        )
        assert [found["users", time, ()] for time in range(4, 21, 4)] == [
            len(users.get(t, ())) for t in range(4, 21, 4)
        ]


@pytest.mark.parametrize(
    "output", ["mean of each", "rises of each", "open counts of some", "sum over open keys", "people who close"]
)
def test_without_noise_a_restated_monitor_prints_what_the_original_does(output):
    text = inputs(None if "some" in output else 40) + OUTPUTS[output]
    original, private = Monitor.exact(text), silent(compiled(text, epsilon=1e9, hide_events=True).spec)
    for events in ([(time, row | {"x": min(max(row["x"], 0.0), 5.0)}) for time, row in busy(n)] for n in range(3)):
        expected, found = (run(monitor, events) for monitor in (original, private))
        for name, values in expected.items():  # A key with one event is below every threshold.
            wanted = {at: value for at, value in values.items() if not at[1] or value > 1}
            assert wanted and {at: found[name][at] for at in wanted} == pytest.approx(wanted, abs=0.01)
            assert found[name].keys() <= values.keys()


def test_a_sum_over_keys_leaves_out_those_that_are_not_listed():
    monitor = silent(compiled(inputs(listed=True) + OUTPUTS["sum over listed keys"]).spec)
    events = [(1, {"user": user, "page": page}) for user, page in enumerate(["home", "away", "shop"])]
    assert list(run(monitor, events, end=2.5)["y"].values()) == [2]


@pytest.mark.skipif(not shutil.which("rtlola-cli"), reason="rtlola-cli is not installed")
@pytest.mark.parametrize("tally", ["monitor", "feeder"])
def test_each_tally_gives_the_same_values_in_rtlola_cli(tally, tmp_path):
    text = transform(LIMITED, Options(epsilon=100, tally=tally)).text
    (tmp_path / "private.lola").write_text(text)
    events = busy(1) + [(9, {"user": user, "page": "home", "x": 1.0}) for user in range(10, 30)]
    keyed = b"".join(add_keys(table(events), spec=text, dialect=Dialect(until="20"), key=KEY, relative=True))
    header, first = (line.split(",") for line in keyed.decode().splitlines()[:2])
    assert {name for name, cell in zip(header, first, strict=True) if cell != "#"} == {"time", "dp_key_0", "dp_key_1"}
    command = ["rtlola-cli", "monitor", "private.lola", "--offline", "relative", "--stdin", "--verbosity", "public"]
    lines = subprocess.run(command, input=keyed, cwd=tmp_path, capture_output=True, check=True).stdout.decode()
    values = re.findall(r"\[([\d.]+)\]\[Output\]\[(\w+)(?:\(\"?(\w+)\"?\))?\]\[Value\] = (\S+)", lines)
    found = {(name, float(time), (page,) * bool(page)): float(value) for time, name, page, value in values}
    assert any(name == "views" for name, _, _ in found)
    assert found == pytest.approx(printed(text, events))


def test_a_key_on_an_event_opens_nothing():
    monitor = Monitor.private(inputs() + OUTPUTS["count"], epsilon=1e6)
    trace = [(0.5, {"user": 1, "page": "home", "x": 1.0}), (1, {"user": 2, "page": "home", "x": 1.0}), (3, {})]
    assert monitor.values(trace, "y") == [0]
    assert list(run(monitor, trace[:2], end=3)["y"].values()) == [2]


def test_a_key_of_22_people_shows_99_times_in_100_and_a_key_of_one_does_not():
    source = inputs(1, "2s") + OUTPUTS["open counts"]
    assert explain(source).thresholds == {"views": 17}
    pages = [(user, f"shared {page}") for page in range(20) for user in range(22 * page, 22 * page + 22)]
    pages += [(1000 + user, f"own {user}") for user in range(20)]
    events = [(1, {"user": user, "page": page}) for user, page in pages]
    monitor = Monitor.private(source, tally="feeder")
    events = [(time, row | {"dp_turn": 1}) for time, row in events]
    shown = Counter(
        page.split()[0] for seed in range(50) for _, (page,) in run(monitor, events, seed=seed, end=2.5)["views"]
    )
    assert shown["shared"] >= 990
    assert not shown["own"]


def test_an_unlisted_key_is_not_printed_for_debugging_and_can_stand_in_an_alarm():
    alarm = 'trigger(p: String) spawn with page eval @Global(2s) when views(p) > 50 with "busy {}".format(p)'
    text = transform(inputs() + OUTPUTS["open counts"].replace("public", "debug") + alarm, emit="laplace").text
    assert "debug" not in text
    assert '"busy {}"' in text


def test_a_row_at_time_zero_counts_in_the_first_period():
    events = [(time, {"user": 1, "page": "home", "x": 1.0}) for time in (0, 1)]
    assert printed(inputs() + OUTPUTS["people"], events, options=Options(epsilon=1e6))["users", 4, ()] == 1


@pytest.mark.parametrize(("clip", "sensitivity"), [("7.0", 7), ("700.0", 10)])
def test_a_sum_over_people_pays_for_one_of_them(clip, sensitivity):
    (barrier,) = explain(inputs() + OUTPUTS["spending of each"].replace("7.0", clip)).barriers
    assert barrier.sensitivity == pytest.approx(sensitivity, rel=1e-3)


def test_no_json_key_stands_in_for_another():
    rows = [f'{{"time": 1, "user": {user // 3}, "user (visit)": {user}, "x": 1}}' for user in range(9)]
    trace = io.BytesIO("\n".join(['{"time": 0.5, "ts": 7, "user": 99, "x": 2, "X": 4}', *rows, ""]).encode())
    (total,) = verdicts(inputs() + OUTPUTS["sum"], trace, Options(epsilon=1e6), dialect=Dialect(until="2"))
    assert total.value == pytest.approx(2 + 3 * 2, abs=0.01)


def test_a_person_counts_once_whatever_the_limit():
    assert [barrier.sensitivity for barrier in explain(inputs(50) + OUTPUTS["people"]).barriers] == [1]


def test_the_flags_stand_in_for_the_tags_and_override_the_settings():
    flags = Options(unit="user", max_events=2, per="4s", epsilon=0.5)
    tagged = explain('#![epsilon="0.5"]\n' + inputs() + OUTPUTS["sum"])
    assert explain(inputs(None) + OUTPUTS["sum"], flags).barriers == tagged.barriers
    assert explain('#![epsilon="0.5"]\n' + inputs() + OUTPUTS["sum"], Options(epsilon=1.0)).epsilon == 1
    assert "7 periods pays epsilon 3.5" in tagged.promise


@pytest.mark.parametrize(
    ("text", "options", "message", "fix"),
    [
        (inputs() + "#[public] output y := x + 1.0", {}, "printed on events", "aggregate"),
        (inputs() + 'trigger x > 4.0 "high"', {}, "printed on events", "aggregate"),
        (inputs(None) + OUTPUTS["sum"], {"unit": "x", "max_events": 1}, "x", "String"),
        (inputs(None) + OUTPUTS["sum"], {"unit": "usr", "max_events": 1}, "usr", "user"),
        (inputs(None) + OUTPUTS["sum"], {"unit": "user"}, "max_events|how many", "evaluate"),
        (
            inputs().replace("String", "Float64") + OUTPUTS["open counts"].replace("String", "Float64"),
            {},
            "key",
            "cast",
        ),
        (inputs() + public("x.hold(or: 0.0)"), {}, "no noise can hide", "in place of `hold`"),
        (inputs() + OUTPUTS["open counts"].replace("over: 2s", "over_discrete: all"), {}, "views", "list the keys"),
        (
            inputs()
            + OUTPUTS["open counts of some"].replace("x > 2.0 && ", "@(x && page) when ").replace("when @", "@"),
            {},
            "views",
            "repeat the `spawn`",
        ),
        (inputs() + OUTPUTS["open counts"] + " close @Global(2s) when true", {}, "views", "drop the `close`"),
        (inputs() + OUTPUTS["people who close"].replace("Global(4s)", "Global(8s)"), {}, "`y`", "count people"),
        (inputs(None, max_total=5) + OUTPUTS["sum"], {}, "max_total", "privacy_unit"),
        ('#![epsilom="1"]\n' + inputs() + OUTPUTS["sum"], {}, "epsilom", "epsilon"),
    ],
)
def test_a_refusal_names_its_fix(text, options, message, fix):
    with pytest.raises((SpecError, UsageError), match=message) as error:
        transform(text, Options(**options))
    assert fix in error.value.fix


def test_evaluate_separates_what_the_limits_cut_from_the_noise():
    rows = [(1 + n / 100, {"user": min(n, 3), "page": "home", "x": 1.0}) for n in range(10)]
    rows.append((4, {"user": 9, "page": "home", "x": 1.0}))
    found = evaluate(inputs() + OUTPUTS["count"], table(rows), Options(epsilon=1e6), runs=3, seed=1)
    limit = found.limits[0]
    assert (limit.events_cut, limit.people_cut) == (5, 1)
    stream = found.trials[0].outputs["y"]
    assert (stream.limit_bias, stream.noise_rmse) == (-2.5, 0)


def test_the_preprocessing_example_as_one_monitor():
    trace = SPECS / "preprocess" / "purchases.csv"
    totals = Counter()
    for row in csv.DictReader(trace.read_text().splitlines()):
        if row["amount"] != "#" and float(row["time"]) <= 7 * 86400:
            totals[row["customer"]] += float(row["amount"])
    source = SPECS / "preprocess" / "in_one.lola"
    first, *_ = verdicts(source, trace, Options(epsilon=1e6), key=KEY)
    assert first.value == pytest.approx(sum(min(total, 60) for total in totals.values()), abs=0.1)
    assert [barrier.sensitivity for barrier in explain(source).barriers] == [pytest.approx(60, rel=1e-3)]
