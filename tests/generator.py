"""Well-typed specifications that reach every construct. `corners.py` narrows them to where rules go wrong."""

from dataclasses import dataclass, field

INT, UINT, FLOAT, FIXED, BOOL, TEXT, PAIR = (
    "Int64",
    "UInt64",
    "Float64",
    "Fixed64_32",
    "Bool",
    "String",
    "(Float64, Float64)",
)
NUMBERS = (INT, UINT, FLOAT, FLOAT)
PERIODS = {"1s": 1, "2s": 2, "500ms": 0.5}
KEYS = (1, 2, 3)


@dataclass
class Stream:
    name: str
    ty: str
    clock: str
    when: str = ""
    spawn: str = ""
    close: str = ""
    low: float = 0
    high: float = 0
    tags: str = ""

    @property
    def keyed(self):
        return " with " in self.spawn


@dataclass
class Case:
    text: str
    inputs: list
    options: dict = field(default_factory=dict)
    #: The private monitor rightly differs from the original: instances always exist, or a clock becomes global.
    reshaped: bool = False
    #: It has an operator that turns the smallest rounding into a jump, or that is guarded where it would wrap.
    jumps: bool = False
    #: The corners that it dwells on. With any, it may overflow or crash, so real arithmetic says nothing about it.
    themes: tuple = ()


class Generator:
    """The input `side` comes on its own. All others come together, on the clock `main`."""

    def __init__(self, random):
        self.random, self.streams, self.reshaped, self.jumps = random, [], False, False

    def chance(self, probability):
        return self.random.random() < probability

    def case(self):
        pick = self.random.choice
        self.inputs = [
            self.numeric("x", pick(NUMBERS)),
            self.numeric("y", pick((*NUMBERS, FIXED))),
            self.numeric("side", pick(NUMBERS)),
        ]
        extras = [
            Stream("flag", BOOL, "main"),
            Stream("label", TEXT, "main"),
            Stream("blob", "Bytes", "main"),
            Stream("pair", PAIR, "main", low=-1, high=2, tags='#[range_from="-1", range_to="2"]'),
            Stream(
                "open",
                FLOAT,
                "main",
                low=1,
                high=3,
                tags=pick(["#[public]", '#[public, range_from="1", range_to="3"]']),
            ),
            Stream("drift", pick((INT, FLOAT)), "main", low=-50, high=50, tags='#[sensitivity="2"]'),
            Stream("loose", pick((INT, FLOAT)), "main", low=-9, high=9),
        ]
        self.inputs += self.random.sample(extras, self.random.randint(0, 2))
        self.families = self.chance(0.35)
        if self.families:
            tags = pick(
                [
                    "",
                    "",
                    '#[keys="1,2,3"]',
                    "#[public]",
                    '#[range_from="1", range_to="3"]',
                    '#[public, range_from="1", range_to="3"]',
                ]
            )
            self.inputs.append(Stream("k", UINT, "main", low=1, high=3, tags=tags))
        self.main = f"({' && '.join(s.name for s in self.inputs if s.clock == 'main')})"
        self.streams = list(self.inputs)
        lines = ["import math", "import regex", *(f"{s.tags} input {s.name}: {s.ty}" for s in self.inputs)]
        count = self.random.randint(2, 5)
        for index in range(count):
            lines.append(self.output(f"s{index}", public=index == count - 1 or self.chance(0.2)))
        if self.chance(0.3):
            here = Stream("", BOOL, pick(["main", "1s"]))
            message = pick(['"alarm"', f'"saw {{{{}}}}".format({self.expr(INT, here, 0)})'])
            lines.append(f"trigger eval @{self.pacing(here)} when {self.expr(BOOL, here, 2)} with {message}")
        options = self.options()
        text = "\n".join(lines)
        if self.chance(0.15) and "round" not in text:
            text = text.replace("Int64", "Int32").replace("Float64", "Float32")
        return Case(text, self.inputs, options, self.reshaped, self.jumps)

    def options(self):
        pick = self.random.choice
        return {
            "strategy": pick(["auto", "auto", "inputs", "deep", "post-aggregation", "minimal"]),
            "aggregation": pick(["auto", "auto", "plain", "tree"]),
            "group": pick([1, 1, 1, 2, 3]),
            "horizon": pick([None, None, 40]),
        }

    def numeric(self, name, ty):
        low = self.random.choice([0, 0, 1, 2] if ty == UINT else [-4, -1, 0, 0, 1])
        high = low + self.random.choice([1, 3, 5, 8])
        return Stream(
            name,
            ty,
            "side" if name == "side" else "main",
            low=low,
            high=high,
            tags=f'#[range_from="{low}", range_to="{high}"]',
        )

    def pacing(self, stream):
        if stream.clock in PERIODS:
            return f"Global({stream.clock})" if stream.spawn else stream.clock
        return {"main": self.main, "any": "(x || side)", "local": "Local(1s)"}.get(stream.clock, stream.clock)

    def output(self, name, public):
        pick = self.random.choice
        ty = pick([*NUMBERS, *NUMBERS, BOOL, BOOL, PAIR, self.inputs[1].ty])
        own = Stream(name, ty, pick(["main"] * 4 + ["1s"] * 3 + ["2s", "500ms", "side", "any"]))
        plain = [s for s in self.streams[len(self.inputs) :] if not s.spawn]
        tag = "#[public] " if public else ""
        if plain and self.chance(0.03) and not (mirrored := pick(plain)).when and not mirrored.tags:
            own = Stream(name, mirrored.ty, mirrored.clock, tags="mirror")
            own.when = f"({self.expr(BOOL, own, 1)})"
            own.when = own.when.replace("over_discrete: all", "over: 2s") if own.clock in PERIODS else own.when
            self.streams.append(own)
            return (
                f"output {name} mirrors {mirrored.name} when {own.when}"
                + f"\ntrigger @{self.pacing(own)} {name}.is_fresh()"
            )
        if self.families and self.chance(0.2 if public else 0.7):
            own.spawn, own.ty = "spawn with k", pick(NUMBERS)
            own.clock = pick(["1s", "1s", "2s", "local", "main"]) if any(s.keyed for s in self.streams) else "main"
            own.close = (
                f"close when k == p && {self.expr(BOOL, Stream('', BOOL, 'main'), 0)}" if self.chance(0.08) else ""
            )
            self.reshaped |= "public" not in self.inputs[-1].tags
        elif self.chance(0.04):
            own.spawn = f"spawn @{self.main} when {self.expr(BOOL, Stream('', BOOL, 'main'), 1)}"
            own.clock = pick(["main", "local"])
        filters = [s.when for s in self.streams if s.when and s.clock == own.clock and s.spawn == own.spawn]
        filters = [text for text in filters if "aggregate" not in text and "for_discrete" not in text]
        guarded = own.keyed and own.clock == "main" and self.chance(0.85)
        if guarded and self.chance(0.5):
            own.when, guarded = "k == p", False
        elif self.chance(0.22):
            own.when = pick(filters) if filters and self.chance(0.5) else f"({self.expr(BOOL, own, 1)})"
        value = (
            self.cycle(own)
            if own.ty in NUMBERS and self.chance(0.12)
            else self.expr(own.ty, own, pick([0, 1, 1, 2, 2, 3]))
        )
        value = f"if k == p then {value} else {self.constant(own.ty, 0)}" if guarded else value
        clauses = f"eval @{self.pacing(own)} {'when ' + own.when if own.when else ''} with {value}"
        if own.when and not own.spawn and own.tags != "cycle" and self.chance(0.2):
            other = Stream("", own.ty, own.clock)
            second = f"when {self.expr(BOOL, other, 1)}" if self.chance(0.5) else ""
            clauses += f" eval @{self.pacing(own)} {second} with {self.expr(own.ty, other, 1)}"
            own.when = f"several {name}"
            own.tags = "several"
        head = f"{tag}output {name}{'(p)' * own.keyed}: {own.ty} {own.spawn} {clauses} {own.close}"
        own.when = "" if own.tags == "several" else own.when
        self.streams.append(own)
        return head

    def cycle(self, own):
        own.tags = "cycle"
        previous = f"{own.name}{'(p)' * own.keyed}.last(or: {self.constant(own.ty)})"
        term, test = self.expr(own.ty, own, 1), self.expr(BOOL, own, 1)
        return self.random.choice(
            [
                f"{previous} + {term}",
                f"{term} + {previous}",
                f"(if {test} then {previous} + {term} else {previous})",
                f"max({previous}, {term})",
            ]
        )

    def constant(self, ty, value=None):
        if ty == BOOL:
            return self.random.choice(["true", "false"])
        if ty == PAIR:
            return "(0.0, 1.0)"
        if value is None:
            value = self.random.choice([0, 1, 2, 3, 5] if ty == UINT else [-3, -1, 0, 1, 2, 4])
            value += self.random.choice([0, 0.37, 0.5]) if ty in (FLOAT, FIXED) else 0
        return f"({float(value)})" if ty in (FLOAT, FIXED) else f"({value})"

    def expr(self, ty, here, depth):
        if depth <= 0:
            return self.leaf(ty, here)

        def sub(wanted=ty):
            return self.expr(wanted, here, depth - 1 - self.chance(0.4))

        def number():
            return self.random.choice(NUMBERS)

        def cast():
            source = self.random.choice(
                [t for t in (INT, UINT, FLOAT, *([FIXED] * (ty != UINT))) if t != ty and (ty != FIXED or t == FLOAT)]
            )
            self.jumps |= source in (FLOAT, FIXED) and ty in (INT, UINT) or (source, ty) == (INT, UINT)
            return f"cast<{source},{ty}>({sub(source)})"

        def compare():
            kind = number()
            relation = self.random.choice(["<", "<=", ">", ">="] + ["==", "!="] * (kind != FLOAT))
            threshold = self.random.choice([-0.613, 0.713, 1.213, 2.613, 7.113]) if kind == FLOAT else sub(kind)
            return f"({sub(kind)} {relation} {threshold})"

        def infix(*operators):
            def spelt():
                operator = self.random.choice(operators)
                self.jumps |= (operator in "/%" and ty in (FLOAT, FIXED)) or (operator, ty) == ("-", UINT)
                return f"({sub()} {operator} {sub()})"

            return spelt

        def call(*functions):
            return lambda: f"{self.random.choice(functions)}({sub()})"

        choices = [lambda: f"(if {sub(BOOL)} then {sub()} else {sub()})"]
        if ty == BOOL:
            choices += [compare] * 5 + [infix("&&", "||", "==", "->"), lambda: f"(!({sub()}))"]
        elif ty == PAIR:
            choices += [lambda: f"({sub(FLOAT)}, {sub(FLOAT)})"] * 3
        else:
            choices += [infix("+", "-")] * 3 + [infix("*"), infix("/", "%"), cast]
            choices += [lambda: f"({sub()} {self.random.choice('*/')} {self.constant(ty, self.random.choice([2, 3]))})"]
            choices += [lambda: f"clamp({sub()}, {self.constant(ty, 0)}, {self.constant(ty, 4)})"]
        if ty in NUMBERS:
            choices += [lambda: f"{self.random.choice(['min', 'max'])}({sub()}, {sub()})"]
            choices += [
                lambda: f"({sub()} ** {self.constant(ty, self.random.choice([2, 3, 0.5 if ty == FLOAT else 1]))})"
            ]
            choices += [lambda: f"(if {(a := sub())} > {(b := sub())} then {a} else {b})"]
        if ty in (INT, FLOAT):
            choices += [call(f"abs<{ty}>"), lambda: f"(-({sub()}))"]
        if ty == FLOAT:
            choices += [call("sqrt", "sin", "cos", "tan", "arcsin", "arccos", "arctan")] * 2
            choices += [
                lambda: f"round({sub()}, {self.random.randint(0, 2)})",
                lambda: f"{sub(PAIR)}.{self.random.randint(0, 1)}",
            ]
        if ty in (INT, UINT):
            choices += [infix("&", "|", "^") if self.chance(0.8) else lambda: f"(~({sub()}))"]
        if ty == UINT:
            choices += [lambda: f"({sub()} {self.random.choice(['<<', '>>'])} {self.random.randint(0, 2)})"]
        return self.random.choice(choices)()

    def leaf(self, ty, here):
        found = [] if self.chance(0.08) else [self.access(target, ty, here) for target in self.streams]
        found = [text for text in found if text]
        # Later streams are read more often, so that chains get long.
        return found[-1 - min(int(self.random.expovariate(0.9)), len(found) - 1)] if found else self.anchor(ty)

    def anchor(self, ty):
        return f"cast<{ty},{ty}>({self.constant(ty)})" if ty in (UINT, FIXED) else self.constant(ty)

    def access(self, target, ty, here):
        pick = self.random.choice
        periodic, timed = here.clock in (*PERIODS, "local"), target.clock in (*PERIODS, "local")
        own = target.keyed and here.keyed and self.chance(0.9)
        name = target.name + ("(p)" if own else f"({pick([*KEYS, 'k.hold(or: 1)'])})" if target.keyed else "")
        in_step = (here.clock == target.clock or (here.clock, target.clock) == ("2s", "1s")) and target.when in (
            "",
            here.when,
        )
        in_step &= target.tags != "several" and (not target.spawn or (own and not (target.close or here.close)))
        default = f".defaults(to: {self.constant(ty)})"
        span = f"over: {pick(['1s', '1s', '2s', '3s', '1500ms', '500ms'])}" if periodic else ""
        span = f"over_discrete: {pick([2, 3, 'all'])}" if in_step and (not span or self.chance(0.2)) else span
        span = "over_discrete: all" if periodic and not timed and self.chance(0.1) else span
        exactly = span and "all" not in span and self.chance(0.12)
        window = f"{name}.aggregate({span.replace('over', 'over_exactly') if exactly else span}, using: "
        ways = []

        def aggregate(using, optional=False):
            if span and ("all" not in span or using in ("sum", "count", "avg", "min", "max", "exists", "forall")):
                ways.extend([f"{window}{using}){default if optional or exactly else ''}"] * (4 if periodic else 1))

        if target.ty == ty:
            ways += [name] * 10 + [f"{name}.offset(by: -{pick([1, 1, 2])}){default}"] * 3 if in_step else []
            if not periodic or timed or self.chance(0.3):
                ways += [f"{name}.hold(){default}", f"{name}.hold(for_discrete: {pick([1, 2, 3])}){default}"]
            ways += [f"{name}.get(){default}"] * (periodic == timed)
            if ty in NUMBERS or ty == FIXED:
                aggregate("sum")
                aggregate(
                    pick(["avg", "avg", "min", "max", "last", "median", "pctl30"][: 2 if ty == FIXED else None]),
                    optional=True,
                )
            if ty == FLOAT and self.chance(0.3):
                aggregate(*pick([("var", True), ("sd", True), ("integral", False)]))
            if ty == BOOL:
                aggregate(pick(["exists", "forall"]))
        if target.keyed and not here.keyed and (target.ty == ty or ty == UINT):
            using = (
                pick(["exists", "forall"] if ty == BOOL else ["sum", "sum", "min", "max", "avg"])
                if target.ty == ty
                else "count"
            )
            chosen = pick(
                ["all", "all", "all(where: i => i > 1)"] + ["fresh"] * 3 * (here.clock == target.clock == "main")
            )
            ending = default * (using in ("min", "max", "avg"))
            ways += [f"{target.name}.aggregate(over_instances: {chosen}, using: {using}){ending}"] * 6
        if ty == UINT and (target.when or self.chance(0.1)):
            aggregate("count")
        if ty == BOOL and periodic == timed and (target.when or self.chance(0.1)):
            ways.append(f"{name}.is_fresh()")
        if (target.ty, ty) == (PAIR, FLOAT):
            ways += [f"{name}.{pick([0, 1])}"] * 4 * in_step + [f"{name}.hold().0{default}"]
            aggregate("cov", optional=True)
        if in_step and ty == BOOL and target.ty in (TEXT, "Bytes"):
            ways += [
                f'{name}.matches(regex: "a")',
                f'({name} == "ab")' if target.ty == TEXT else f"({name}.at(index: 0).defaults(to: 0) > 97)",
            ]
        return pick(ways) if ways else None
