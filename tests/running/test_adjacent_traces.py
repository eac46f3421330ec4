"""Each row is read by itself: adjacent files, in many layouts, give the same other rows."""

import csv
import io
import json
import random
from dataclasses import dataclass

import pytest

from rtlola_dp import Dialect, TraceError, add_keys
from rtlola_dp.language.spec import Input
from rtlola_dp.language.types import FLOAT, INT, STRING
from rtlola_dp.running.traces import Purpose, read_run
from running.reading import Pipe, as_file, summing

INPUTS = [Input("s", STRING), Input("x", FLOAT), Input("n", INT)]
PRIVATE = {
    "s": ["a", "7", "time", "2024-01-31", "13/02/2024", "10:00", "a;b", "a,b", "a\ntime,s", '"', "{}", "\ufeffa", "NA"],
    "x": ["5", "0.5", "0,5", "1.234", "1,234", "1,234.5", "1.234,5", "1.234.567", "1 234", "1e3", "-0.0", "inf"],
    "n": ["5", "5.0", "1,000", "1 000", "1.000.000", "1.000", "20240131"],
    "24h": ["a", "time", "2024-01-31"],  # No input reads it.
}
SPELLINGS = ["{}", "17000000{}", "2024-01-{} 10:00", "{}/01/2024", "10:{}", "Jan {} 2024"]
#: In the order of their instants, in a run of a day from 29 October 2023, which has a repeated hour in Berlin.
TIMES = [
    *("-5", "2023-10-28 23:00", "0", "1", "2023-10-29 00:10", "1698532000", "3600", "01:30", "29/10/2023 01:40"),
    *("2023-10-29 02:50", "2023-10-29 02:10", "1698548400000", "23:00", "095800", "20240130", "9999-01-01", "soon"),
]


@dataclass
class Style:
    columns: list
    delimiter: str
    quoting: int
    newline: str
    top: str
    source: type

    @staticmethod
    def drawn(draw, time):
        columns = draw.sample([time, *PRIVATE], 5)
        options = ",;\t", (csv.QUOTE_MINIMAL, csv.QUOTE_ALL), ("\n", "\r\n", "\r")
        tops = "", "", "Date,2024-03-01\n", '"Export\n', "no header", *["json"] * (time == "time")
        return Style(columns, *map(draw.choice, (*options, tops, (as_file, Pipe))))

    def line(self, cells):
        text = io.StringIO()
        csv.writer(text, delimiter=self.delimiter, quoting=self.quoting).writerow(cells)
        return text.getvalue().removesuffix("\r\n")

    @property
    def header(self):
        return self.line(self.columns) if self.top == "no header" else None

    def file(self, rows):
        """A row is its cells by their names, and a shape, which in JSON picks the spelling of its keys."""
        if self.top == "json":
            keys = {"plain": {}, "named": {"x": "X"}, "trailing": {"n": "n (kg)"}}
            objects = [{keys[shape].get(k, k): cell for k, cell in cells.items() if cell} for cells, shape in rows]
            lines = map(json.dumps, objects)
        else:
            lines = [] if self.header else [self.top + self.line(self.columns)]
            for cells, shape in rows:
                line = self.line(["9"] * (shape == "named") + [cells[name] for name in self.columns])
                lines.append(line + self.delimiter * (shape == "trailing"))
        return self.source("".join(line + self.newline for line in lines))


def drawn_cells(draw, blanks):
    return {name: "" if name in blanks else draw.choice(cells) for name, cells in PRIVATE.items()}


def events(style, rows, *, hide_events=False, **dialect):
    """None if the run stops."""
    purpose = Purpose(INPUTS, [summing("1h").checked], hide_events=hide_events)
    try:
        return read_run(style.file(rows), Dialect(header=style.header, **dialect), purpose)[0]
    except TraceError:
        return None


def keyed(style, rows):
    try:
        text = b"".join(add_keys(style.file(rows), dialect=Dialect(header=style.header), key=(1, 2)))
    except TraceError:
        return None
    return list(csv.reader(io.StringIO(text.decode(), newline="")))


@pytest.mark.parametrize("read", [events, keyed])
def test_the_values_of_one_row_change_no_other_row_and_never_stop_the_run(read):
    draw, readable = random.Random(1), 0
    for _ in range(100):
        time = draw.choice(["time", "date"])
        style, spelling = Style.drawn(draw, time), draw.choice(SPELLINGS[time == "date" :])
        shape = draw.choice(["plain", "named", "trailing"])
        # In a pipe, such a first row may just as well have no name. That gets a warning.
        optional = set(PRIVATE) - ({style.columns[-1]} if shape == "named" and style.source is Pipe else set())
        blanks = [[name for name in sorted(optional) if draw.random() < 0.2] for _ in range(3)]
        times = [{time: spelling.format(day)} for day in (13, 14, 15)]
        rows = [(at | drawn_cells(draw, blank), shape) for at, blank in zip(times, blanks, strict=True)]
        changed = draw.choice([0, 0, 1, 2])
        other = [*rows[:changed], (times[changed] | drawn_cells(draw, blanks[changed]), shape), *rows[changed + 1 :]]
        before, after = read(style, rows), read(style, other)
        assert (before is None) == (after is None), (style, rows, other)
        if before:
            readable += 1
            assert read is keyed or [at for at, _ in before] == [at for at, _ in after]
            del before[changed - 3], after[changed - 3]
            assert before == after, (style, rows, other)
    assert readable > 70


def test_where_events_are_hidden_a_trace_is_its_rows_each_read_alone():
    draw, counted = random.Random(1), 0
    for _ in range(50):
        style, row_names = Style.drawn(draw, "time"), draw.choice([None, None, True, False])
        options = {"start_time": "2023-10-29", "until": "1d", "time_zone": "Europe/Berlin", "hide_events": True}
        options |= {"date_order": draw.choice(["auto", "dmy"]), "row_names": None if style.top == "json" else row_names}
        times = sorted(draw.sample(TIMES, 6), key=TIMES.index if style.source is Pipe else lambda _: draw.random())
        # A misread row has a time of its own, and a pipe must be in order.
        shapes = ["plain", "named", "trailing"] if row_names is None else ["named" if row_names else "trailing"]
        rows = [({"time": at} | drawn_cells(draw, draw.sample(list(PRIVATE), 1)), draw.choice(shapes)) for at in times]
        opening = events(style, [], **options)
        assert opening == [(0, [None] * 3)]
        alone = [(row, found[1:]) for row in rows if (found := events(style, [row], **options))]
        expected = sorted((event for _, found in alone for event in found), key=lambda event: event[0])
        assert events(style, [row for row, _ in alone], **options) == opening + expected, (style, options, alone)
        counted += len(expected)
    assert counted > 100
