"""Each recipe has the error that docs/recipes.md states."""

import math
import random
import re
from collections import Counter

import pytest

from monitors import ROOT, Monitor

RECIPES = [
    section for section in (ROOT / "docs" / "recipes.md").read_text(encoding="utf-8").split("\n## ") if "```" in section
]


@pytest.fixture(scope="module")
def orders():
    draw = random.Random(1)
    rows = (
        {
            "customer": draw.randrange(1500),
            "minutes": min(draw.lognormvariate(math.log(30), 0.4), 120.0),
            "returned": draw.random() < 0.2,
        }
        for _ in range(12_000)
    )
    return [(0, {}), *((3.6 * step, row) for step, row in enumerate(rows, 1))]


def with_turns(orders):
    """Numbers each customer's orders in each hour, as `rtlola-dp key` does for `--tally feeder`."""
    seen = Counter()
    for time, row in orders:
        seen[math.ceil(time / 3600), row.get("customer")] += 1
        yield time, row and row | {"dp_turn": seen[math.ceil(time / 3600), row["customer"]]}


@pytest.mark.parametrize("section", RECIPES, ids=lambda section: section.partition("\n")[0])
def test_a_recipe_has_its_stated_error(section, orders):
    (text,) = re.findall(r"```lola\n(.*?)```", section, re.DOTALL)
    stated = dict(re.findall(r"error\sof\s`(\w+)`\sis\s(\d+(?:\.\d+)?)", section))
    options, kept = {}, orders
    if "privacy_unit" in text:
        options, orders = {"tally": "feeder"}, list(with_turns(orders))
        kept = [(time, row) for time, row in orders if row.get("dp_turn") == 1] + [(orders[-1][0], {})]
    exact, private = Monitor.exact(text).run(kept), Monitor.private(text, **options)
    runs = [private.run(orders, seed) for seed in range(1 if "pctl" in text else 4)]
    errors = {name: [run[name][at] - value for run in runs for at, value in exact[name].items()] for name in stated}
    measured = {name: math.hypot(*found) / math.sqrt(len(found)) for name, found in errors.items()}
    assert measured and measured == pytest.approx({name: float(error) for name, error in stated.items()}, rel=0.3)
