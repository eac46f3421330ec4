"""A road test of a car, sampled once a second: distance, driving style and exhaust for three kinds of road."""

from benchmarks.monitors.tags import joined, ranged

#: From and to, in km/h.
_ROADS = {"town": (0, 60), "country": (60, 90), "highway": (90, 180)}
#: The highest concentration in ppm, grams per ppm and kilogram of exhaust, and the limit in grams per kilometre.
_GASES = {
    "nitrogen": (2000, 0.0016, 0.17),
    "monoxide": (5000, 0.001, 1.0),
    "dioxide": (160_000, 0.0015, 250.0),
    "hydrocarbons": (1000, 0.0005, 0.1),
}


def emissions() -> str:
    lines = [
        ranged("speed", 0, 180),
        ranged("exhaust", 0, 0.2),
        ranged("air", -20, 45),
        ranged("altitude", 0, 2500),
        *(ranged(gas, 0, most) for gas, (most, _, _) in _GASES.items()),
        "output metres := speed / 3.6",
        "output acceleration := clamp(metres - metres.last(or: 0.0), -8.0, 5.0)",
        "output effort := if acceleration > 0.1 then metres * acceleration else 0.0",
        "output climb := clamp(altitude - altitude.last(or: 0.0), 0.0, 5.0)",
        "output harsh := air < 0.0 || air > 30.0 || altitude > 700.0",
        "output allowance := if harsh then 0.625 else 1.0",
        "output stopped := if speed < 1.0 then 1.0 else 0.0",
        *(f"output {gas}_grams := {gas} * exhaust * {mass} * allowance" for gas, (_, mass, _) in _GASES.items()),
    ]
    for road, (low, high) in _ROADS.items():
        lines += [
            f"output on_{road} := speed > {low}.0 && speed <= {high}.0",
            *_total(f"{road}_metres", f"if on_{road} then metres else 0.0"),
            *_total(f"{road}_seconds", f"if on_{road} then 1.0 else 0.0"),
            *_total(f"{road}_effort", f"if on_{road} then effort else 0.0"),
            _ratio(f"{road}_speed", f"3.6 * {road}_metres_total", f"{road}_seconds_total"),
            _ratio(f"{road}_style", f"{road}_effort_total", f"{road}_metres_total"),
        ]
        for gas in _GASES:
            lines += _total(f"{road}_{gas}", f"if on_{road} then {gas}_grams else 0.0")
            lines.append(_ratio(f"{road}_{gas}_per_km", f"1000.0 * {road}_{gas}_total", f"{road}_metres_total"))
    lines.append(f"output trip_metres @1min := {' + '.join(f'{road}_metres_total' for road in _ROADS)}")
    for road in _ROADS:
        lines.append(_ratio(f"{road}_share", f"{road}_metres_total", "trip_metres"))
        lines.append(f'trigger trip_metres > 48000.0 && {road}_share < 0.2 "too little {road} driving"')
    for gas, (_, _, limit) in _GASES.items():
        grams = " + ".join(f"{road}_{gas}_total" for road in _ROADS)
        lines.append(_ratio(f"{gas}_per_km", f"1000.0 * ({grams})", "trip_metres"))
        lines.append(f'trigger {gas}_per_km > {limit} "too much {gas}"')
    lines += [
        "output standing @1min := stopped.aggregate(over: 10min, using: avg).defaults(to: 0.0)",
        "output ascent @1min := climb.aggregate(over: 10min, using: sum)",
        'trigger standing > 0.5 "the car mostly stands"',
        'trigger ascent > 200.0 "the route is too steep"',
    ]
    return joined(lines)


def _total(name: str, term: str) -> list[str]:
    """The sum over the longest test, which takes two hours."""
    return [f"output {name} := {term}", f"output {name}_total @1min := {name}.aggregate(over: 2h, using: sum)"]


def _ratio(name: str, above: str, below: str) -> str:
    return f"#[public]\noutput {name} @1min := if {below} > 1.0 then {above} / {below} else 0.0"
