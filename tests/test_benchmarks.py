"""The benchmarks' generators, and one tiny cell of each experiment. Nothing here asserts a time."""

import shutil

import numpy as np
import pytest

from benchmarks import analysis_time, buses, load_time, many_keys, mechanisms, reader, scaling, throughput, variance
from benchmarks.flights import data, monitored
from benchmarks.harness import files, plots, tables
from benchmarks.monitors import local, shapes
from benchmarks.monitors.emissions import emissions
from benchmarks.monitors.geofence import geofence
from rtlola_dp import explain
from rtlola_dp.language.source import Source
from rtlola_dp.running.traces import read_events

needs_cli = pytest.mark.skipif(not shutil.which("rtlola-cli"), reason="rtlola-cli is not installed")


def test_a_table_has_three_digits_and_no_exponent(capsys):
    tables.print_table(("Value",), [(tables.figure(value),) for value in (0.01234, 1500, 164_307.2)])
    assert capsys.readouterr().out.splitlines()[2:5] == ["| 0.0123 |", "| 1,500 |", "| 164,307 |"]


@pytest.mark.parametrize("shape", scaling.SHAPES.values(), ids=scaling.SHAPES)
def test_a_shape_has_the_streams_that_it_is_asked_for(shape):
    assert 12 <= len(explain(shape(12)).streams) <= 14


@pytest.mark.parametrize("text", [shapes.periodic_sites(3, periods=2), shapes.event_sites(3)], ids=["period", "event"])
def test_each_published_stream_gets_a_barrier(text):
    assert len(explain(text).barriers) == 3


@pytest.mark.parametrize("text", [geofence(3), local("peaks"), local("sensors")], ids=["geofence", "peaks", "sensors"])
def test_the_application_monitors_can_be_made_private(text):
    assert explain(text).barriers


def test_each_long_list_of_keys_stays_a_family():
    barriers = [len(explain(text).barriers) for text in many_keys.monitors(20).values()]
    assert barriers == [4, 1, 1, 1, 1, 1, 1]


def test_the_emissions_monitor_has_about_a_hundred_streams():
    assert 90 <= len(Source(emissions()).declarations) <= 110


def test_traces_follow_their_seed(tmp_path):
    assert variance.ratings(3, 10, 1) == variance.ratings(3, 10, 1) != variance.ratings(3, 10, 2)
    assert buses.riders(1) == buses.riders(1) != buses.riders(2)
    lines = files.write_trace(tmp_path / "trace.csv", {"x": (1, 1)}, 2, keyed=True).read_text().splitlines()
    assert (lines[0], lines[2]) == ("time,x,dp_key_0,dp_key_1", "1.5000,1,#,#") and "#" not in lines[1]


@pytest.mark.parametrize("form", reader.FORMS)
def test_each_form_of_the_readers_benchmark_has_its_rows(form, tmp_path):
    (tmp_path / "trace").write_bytes(reader.FORMS[form](range(1, 6)))
    times = [time for time, _ in read_events(tmp_path / "trace", [])]
    assert [time - times[0] for time in times] == [second * 10**9 for second in range(5)]


def test_the_phases_of_a_transform_are_all_seen():
    found = analysis_time.measure(shapes.periodic_sites(1), ["auto"], 1)["auto"]
    assert min(found.frontend, found.passes, found.check) >= 0
    assert [row[:2] for row in scaling.rows(3, 1, "chain")] == [("chain", "time"), ("chain", "memory")]


@needs_cli
def test_the_speed_benchmarks_run_the_official_command(tmp_path):
    ((name, sites, *_),) = load_time.rows(tmp_path, 1, "one value")
    assert (name, sites) == ("one value per event", 1)
    assert len(list(throughput.private_rows(tmp_path, throughput.cases()[:1], 2000, 1))) == 1


@pytest.mark.parametrize("case", [mechanisms.Case(15, 512, 10), mechanisms.Case(None, 64, 100)], ids=["window", "sum"])
def test_a_mechanism_has_about_the_predicted_variance(case):
    assert mechanisms.measure(case, 1).value == pytest.approx(mechanisms.predicted(case), rel=0.3)


def test_one_cell_of_the_variance_experiment(tmp_path):
    cell = variance.measure(8, 10, 20, 1)
    assert cell.no_worse and cell.gain > 2
    assert cell.variances["auto"].value == pytest.approx(2 * 8 * (17 / 80) ** 2, rel=0.35)
    plots.save(variance.plot([cell]), tmp_path, "variance.png")


def test_the_night_bus_has_the_largest_error(tmp_path):
    events = buses.riders(1)
    counts, (exact, private) = buses.reports_per_hour(events), buses.measure(events, 8, 1)
    for line in buses.LINES:
        assert np.count_nonzero(counts[line.name]) == np.count_nonzero(~np.isnan(exact[line.name])) == line.hours
    errors = {name: np.nanmean((means - exact[name]) ** 2) for name, means in private["auto"].items()}
    assert errors["night"] > 10 * errors["university"]
    assert len(list(buses.rows(counts, exact, private))) == 6


def test_the_flights_monitor_computes_the_figures_that_it_is_judged_by():
    rows = [
        {"year": "2013", "month": "1", "day": str(day), "sched_dep_time": time, "origin": origin, "dep_delay": delay}
        for day in range(1, 9)
        for index, origin in enumerate(data.AIRPORTS)
        for time, delay in (("2359", str(day + index)), ("515", "NA"), ("900", "300"))
    ]
    flights = data.departures(rows)
    real, exact = flights.figures(clamped=False), monitored.exact(flights)
    assert (real["daily"][0, 1], flights.figures(clamped=True)["daily"][0, 1], real["long"][-1]) == (151, 106, 24)
    (private,) = monitored.private(flights, "auto", 1, 1)
    for name, values in real.items():
        assert exact[name] == pytest.approx(values) and private[name].shape == values.shape
