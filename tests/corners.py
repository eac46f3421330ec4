"""Small specifications that dwell on the corners where a rule is most easily wrong.

Each draws one or two themes, whose constructs become common while all others stay rare, and one small number, which
most of its lengths, offsets, periods, limits and keys share. The frontend refuses some of them.
"""

import re

from generator import BOOL, FIXED, FLOAT, INT, KEYS, UINT, Case, Generator, Stream

THEMES = ("ticks", "instances", "optionals", "floats", "divisors", "panics", "lifetimes")
CASTABLE = (INT, UINT, FLOAT, FIXED, "Float32", "Float32", "Int8", "UInt8", "UFixed64_32", "Fixed16_8")
#: The bounds of float inputs: ends at zero, ends that no float is, and huge and tiny ends.
EDGES = ((0, 1), (0, 1), (-1, 0), (-1, 1), (0.1, 0.3), (0.7, 1), (0, 1e99), (-1e99, 1e99), (1e-99, 1))
_MAIN = "<main>"


def is_real(ty):
    return "Int" not in ty


def is_periodic(stream):
    return stream.clock.endswith("s") or stream.clock == "local"


class Corners(Generator):
    """Only the inputs that are read get declared, because the frontend's time is cubic in the size."""

    def case(self):
        pick = self.random.choice
        self.themes = tuple(self.random.sample(THEMES, pick([1, 1, 1, 2])))
        self.wanders, self.shift = self.chance(0.4), 0
        self.shared = pick([1, 2, 2, 3])
        self.ty = FLOAT if "floats" in self.themes else pick([INT] * 6 + [FLOAT, FLOAT, UINT])
        self.ty = FIXED if self.on("panics", 0.1) else self.ty
        self.key_ty = FLOAT if self.on("floats", 0.5) else UINT
        self.main, self.inputs, self.outputs = _MAIN, {}, []
        self.x = self.declare("x", self.ty, public=False)
        fewest = 2 if {"ticks", "instances", "divisors", "lifetimes"} & set(self.themes) else 1
        count = fewest + self.chance(0.7 if "instances" in self.themes and not self.wanders else 0.1)
        body = "\n".join(self.output(f"s{index}", index == count - 1) for index in range(count))
        words = {"x", *re.findall(r"\w+", body)}
        inputs = [stream for name, stream in self.inputs.items() if name in words]
        body = body.replace(_MAIN, f"({' && '.join(s.name for s in inputs if s.clock == 'main')})")
        lines = ["import math", *(f"{s.tags} input {s.name}: {s.ty}" for s in inputs), body]
        return Case("\n".join(lines), inputs, self.options(), themes=self.themes)

    def on(self, theme, probability):
        return self.chance(probability if theme in self.themes else probability / 25)

    def small(self):
        return self.shared if self.chance(0.85) else self.random.choice(KEYS)

    def declare(self, name, ty, public, clock="main"):
        if name not in self.inputs:
            stream = self.inputs[name] = self.numeric(name, UINT if ty.startswith("U") else ty)
            if ty == FLOAT and self.on("floats", 0.8):
                stream.low, stream.high = self.random.choice(EDGES)
            elif not ty.startswith("U") and self.on("divisors", 0.7):
                stream.low, stream.high = self.random.choice([(-1, 1), (-2, 2), (-3, 3)])
            ranged = ty != BOOL and self.chance(0.6 if public else 0.9)
            tags = ["public"] * public + [f'range_from="{stream.low}", range_to="{stream.high}"'] * ranged
            stream.ty, stream.clock, stream.tags = ty, clock, f"#[{', '.join(tags)}]" if tags else ""
        return self.inputs[name]

    def key_input(self, name):
        if name not in self.inputs:
            private = ["", '#[keys="1,2,3"]' * (self.key_ty == UINT)] * (name == "k")
            tags = self.random.choice(["#[public]"] * 5 + private)
            self.inputs[name] = Stream(name, self.key_ty, "main", low=1, high=3, tags=tags)
        return name

    def key(self):
        return self.literal(self.key_ty, (self.random.choice(KEYS) + self.shift) % 3 + (self.key_ty == UINT))

    def literal(self, ty, value):
        return f"({float(value)})" if is_real(ty) else f"({abs(int(value)) if ty.startswith('U') else int(value)})"

    def constant(self, ty, value=None):
        if value is None and ty == FLOAT and self.on("floats", 0.5):
            return self.random.choice(["(-0.0)", "(0.0)", "(0.1)", "(1.0)", "(-1.0)", "(10.0 ** 308.0)", "(1.0 / 0.0)"])
        if value is None and ty == INT and self.on("panics", 0.2):
            return self.random.choice(["(-1)", "(9223372036854775807)", "(-9223372036854775807 - 1)"])
        return super().constant(ty, value)

    def pacing(self, stream):
        if stream.clock == "any":
            self.declare("side", self.ty, self.chance(0.5), "side")
        if stream.clock == "local":
            return f"Local({self.small()}s)"
        return f"Global({stream.clock})" if is_periodic(stream) and stream.spawn else super().pacing(stream)

    def output(self, name, last):
        pick = self.random.choice
        own = Stream(name, BOOL if self.chance(0.06) else self.ty, "main")
        if (
            self.on("ticks", 0.75)
            or self.chance(0.3 if last and self.outputs else 0.05)
            or (last and self.on("divisors", 0.5))
        ):
            own.clock = pick(["1s"] * 6 + [f"{self.small()}s", "500ms"])
        elif self.chance(0.08):
            own.clock = "any"
        before = self.outputs[-1] if self.outputs else None
        if before and before.clock != "local" and "divisors" not in self.themes and self.chance(0.6):
            own.clock = before.clock
        self.lifetime(own, last)
        if before and before.when and (before.clock, before.keyed) == (own.clock, own.keyed) and self.chance(0.8):
            own.when = before.when
        elif own.keyed and own.clock == "main" and self.chance(0.9):
            many = [f"(k == p || k == {self.key()})", "k >= p", "k != p"]
            own.when = pick(["k == p"] * (12 if self.wanders else 2) + many * 2 + [f"k == p && {self.test(own)}"])
        elif self.chance(0.1) or (not last and (self.on("lifetimes", 0.6) or self.on("optionals", 0.4))):
            own.when = self.test(own)
        depth = pick([1] * 7 + [2] if last and not self.outputs else [0] * 7 + [1])
        if last and self.outputs:  # One read shows what a lifetime or a wandering key does. Otherwise reads must meet.
            single = "lifetimes" in self.themes or (self.wanders and before.keyed)
            depth = int(self.chance(0.2 if single else 0.85))
        value = self.expr(own.ty, own, depth)
        if own.ty != BOOL and not last and self.on("divisors", 0.7):
            value = self.never_zero(own.ty, value)
        elif own.when == "k == p" and not own.close and own.ty != BOOL and self.chance(0.25):
            own.when, value = (
                "",
                f"if k == p then {self.leaf(own.ty, Stream('', own.ty, 'main'))} else {self.constant(own.ty, 0)}",
            )
        annotation = f": {own.ty}"
        if self.on("optionals", 0.02):
            value, annotation = self.optional(own.ty, own, 1), ""
        clauses = f"eval @{(pacing := self.pacing(own))} {'when ' * bool(own.when)}{own.when} with {value}"
        if own.when and self.chance(0.1):
            own.when, own.tags = "", "several"
            second = f"when {self.test(own)}" * self.chance(0.5)
            clauses += f" eval @{pacing} {second} with {self.leaf(own.ty, own)}"
        self.outputs.append(own)
        return f"{'#[public] ' * last}output {name}{'(p)' * own.keyed}{annotation} {own.spawn} {clauses} {own.close}"

    def lifetime(self, own, last):
        def signal():
            name = self.random.choice(["stop", "stop", "stop", "flag"])
            return self.declare(name, BOOL, name == "stop").name

        if self.on("instances", 0.1 if last else 0.95):
            own.spawn = f"spawn with {self.key_input('k')}"
        elif self.on("lifetimes", 0.2):
            own.spawn = f"spawn @{_MAIN} when {signal()}"
        if own.spawn and is_periodic(own) and self.chance(0.4):
            own.clock = "local"
        if self.on("lifetimes", 0.8 if last else 0.3):
            ends = [f"@{_MAIN} when {'k == p && ' * (own.keyed and self.chance(0.7))}{signal()}"] * 4
            own.close = "close " + self.random.choice([*ends, f"@Global({self.small()}s) when true"])
            before = self.outputs[-1] if self.outputs else own
            own.close = before.close if before.close and before.spawn == own.spawn and self.chance(0.5) else own.close

    def expr(self, ty, here, depth):
        if ty not in (self.ty, BOOL):
            return super().expr(ty, here, 0) if ty in CASTABLE else "(0.0, 1.0)"
        if ty == BOOL:
            return self.test(here) if depth <= 0 else self.joined(here, depth)
        if depth <= 0:
            return self.leaf(ty, here)
        pick = self.random.choice

        def sub():
            return self.expr(ty, here, depth - 1)

        if self.on("panics", 0.8):
            risky = self.risky(ty, here)
            # The second argument of `min` and `max` is not even compiled until it is reached.
            risky = f"{pick(['min', 'max'])}({sub()}, {risky})" if self.chance(0.4) else risky
            return "(if {} then {} else {})".format(self.test(here), *self.random.sample([risky, self.constant(ty)], 2))
        if self.on("divisors", 0.8):
            return f"({self.constant(ty) if self.chance(0.6) else sub()} {pick('/%')} {sub()})"
        if ty == FLOAT and self.on("floats", 0.8):
            inner = pick(
                [
                    lambda: f"({sub()} ** {self.literal(ty, pick([-1, -1, -2, -3, -0.5, 0, 0.5]))})",
                    lambda: f"({self.constant(ty)} {pick(['/', '**', '*'])} {sub()})",
                    lambda: f"({sub()} {pick('*/-+%')} {sub()})",
                    lambda: f"{pick(['sqrt', 'arcsin', 'arccos', 'tan', 'sin', '-'])}({sub()})",
                ]
            )()
            return pick([inner, f"min({inner}, 4.0)", f"max({inner}, -4.0)", f"arctan({inner})"])
        if self.on("ticks", 0.8) or self.on("instances", 0.8) or self.chance(0.25):
            if self.chance(0.15):
                return f"(if {self.joined(here, 1)} then {self.constant(ty, 1)} else {self.constant(ty, 0)})"
            return "({1} {0} {2})".format(pick("+++--*"), *self.two(sub))
        if self.on("optionals", 0.8):
            return f"{self.optional(ty, here, depth)}.defaults(to: {sub() if self.chance(0.3) else self.constant(ty)})"
        return super().expr(ty, here, depth)

    def joined(self, here, depth):
        operator = self.random.choice(["||", "||", "&&", "!="])
        return "({1} {0} {2})".format(operator, *self.two(lambda: self.expr(BOOL, here, depth - 1)))

    def two(self, draw):
        """Two operands that differ. Where there are instances, they often differ only in their keys."""
        state, first = self.random.getstate(), draw()
        if self.on("instances", 0.6):
            self.random.setstate(state)
            self.shift += 1
        second = draw()
        return first, draw() if second == first else second

    def test(self, here):
        pick, ty = self.random.choice, self.ty
        if self.on("optionals", 0.25):
            return f"({self.optional(ty, here, 0)} {pick(['==', '!=', '==', '<'])} {self.optional(ty, here, 0)})"
        if self.outputs and (self.outputs[-1].ty == BOOL or self.chance(0.1)):
            return self.leaf(BOOL, here)
        middle = (self.x.low + self.x.high) / 2
        threshold = self.literal(ty, pick([middle, middle, 0]) if 1e-3 < abs(middle) < 1e9 else 0)
        return f"({self.leaf(ty, here)} {pick(['>', '>', '>', '<=', '<', '==', '!='])} {threshold})"

    def never_zero(self, ty, value):
        zero, one = self.literal(ty, 0), self.literal(ty, 1)
        return self.random.choice(
            [
                f"(if {value} == {zero} then {one} else {value})",
                f"(if {value} != {zero} then {value} else {one})",
                f"(if {value} > {zero} then {one} else {self.literal(ty, -1)})",
            ]
        )

    def risky(self, ty, here):
        """An operation that the interpreter may panic on, often with public operands."""
        pick = self.random.choice

        def operand(kind):
            if kind == ty and self.chance(0.4):
                return self.leaf(ty, here)
            return self.read(self.declare(f"z_{kind.lower()}", kind, self.chance(0.6)), kind, here)

        def chosen(condition):
            return f"(if {condition} then {self.constant(ty, 1)} else {self.constant(ty, 0)})"

        def ordered():
            kind = pick([BOOL, "tuple", FIXED, "String"])
            if kind == "tuple":
                return f"({operand(ty)}, true) < ({operand(ty)}, false)"
            return '"a" < "b"' if kind == "String" else f"{operand(kind)} {pick(['<', '>='])} {operand(kind)}"

        def formatted():
            pattern = pick(["{{}}", "{{}} {{}}", "{{", "{{:x}}", ""])
            return f'"{pattern}".format({operand(ty)}) == "1"'

        ways = [lambda: f"cast<{(kind := pick(CASTABLE))},{ty}>({operand(kind)})"] * 4
        ways += [lambda: f"cast<{(kind := pick(CASTABLE))},{ty}>(cast<{ty},{kind}>({operand(ty)}))"]
        ways += [lambda: chosen(ordered()), lambda: chosen(formatted())]
        ways += [lambda: f"({operand(ty)} {pick(['/', '%', '**', '*', '-'])} {operand(ty)})"] * 2
        if is_real(ty):
            ways += [lambda: f"{pick(['sqrt', 'arcsin', 'sin', 'abs'])}({operand(ty)})"]
            ways += [lambda: f"round({operand(ty)}, {pick([0, 19, 20, 64, 255, operand('UInt8')])})"] * (ty == FLOAT)
        else:
            ways += [lambda: f"({operand(ty)} {pick(['<<', '>>'])} {pick([63, 64, 2**32, operand(UINT)])})"] * 2
            ways += [lambda: f"{pick(['abs', '-'])}({operand(ty)})"] * (ty == INT)
        return pick(ways)()

    def target(self, ty):
        """Mostly the latest stream, so that chains form and one stream is read in several ways."""
        outputs = [stream for stream in self.outputs if ty in (stream.ty, BOOL)]
        if outputs and self.chance(0.9):
            return outputs[-1] if self.chance(0.9) else self.random.choice(outputs)
        if ty == BOOL:
            return self.declare("flag", BOOL, False)
        if ty == self.ty and (self.chance(0.08) or self.on("optionals", 0.4)):
            return self.declare("side", ty, self.chance(0.6), "side")
        return self.x if ty == self.ty else self.declare(f"z_{ty.lower()}", ty, self.chance(0.3))

    def leaf(self, ty, here):
        return self.read(self.target(ty), ty, here)

    def read(self, target, ty, here):
        sure, optional = self.reads(target, ty, here)
        if (text := self.random.choice(sure + optional)) in sure:
            return text
        default = self.constant(ty) if ty in (self.ty, BOOL) else self.literal(ty, 1)
        return f"{text}.defaults(to: {self.literal(ty, 1) if ty != BOOL and self.on('divisors', 0.8) else default})"

    def optional(self, ty, here, depth):
        if depth <= 0:
            target = self.target(ty)
            return self.random.choice(self.reads(target, ty, here)[1] or [f"{self.instance(target, here)}.hold()"])
        first, second = (self.optional(ty, here, depth - 1) for _ in range(2))
        if self.chance(0.9):
            return f"(if {self.test(here)} then {first} else {second})"
        return f"({first}, {second}).{self.random.randint(0, 1)}"

    def instance(self, target, here):
        """The reader's own, a fixed one, or one that wanders with an input."""
        if not target.keyed:
            return target.name
        if here.keyed and self.chance(0.85):
            return f"{target.name}(p)"
        if self.chance(0.1 if self.wanders else 0.95):
            return f"{target.name}({self.key()})"
        key = self.key_input(self.random.choice("qqk"))
        return f"{target.name}({key if here.clock == 'main' else f'{key}.hold(or: {self.key()})'})"

    def reads(self, target, ty, here):
        """The ways to read `target` as a `ty`, repeated by weight: those that always have a value, and the others."""
        pick, name = self.random.choice, self.instance(target, here)
        periodic, timed = is_periodic(here), is_periodic(target)
        in_step = here.clock == target.clock != "local" and target.when in ("", here.when) and target.tags != "several"
        in_step &= not target.spawn or (target.spawn == here.spawn and (name.endswith("(p)") or not target.keyed))
        in_step &= target.close in ("", here.close)
        spans = [f"over: {pick([f'{self.small()}s'] * 6 + ['1s', '1s', '500ms', '1500ms'])}"] * 4 * periodic
        spans += [f"over_discrete: {self.small()}"] * in_step
        span = spans and pick(spans)
        exactly = span and self.chance(0.08)
        window = span and f"{name}.aggregate({span.replace('over', 'over_exactly') if exactly else span}, using: "
        if target.ty != ty:
            counted = [f"({window}count) > 1)"] if span and not exactly else []
            return counted + [f"{name}.is_fresh()"] * (periodic == timed or not counted), []
        plain_input = target.name in self.inputs and "ticks" not in self.themes
        sure = [name] * (12 if plain_input else 2) * in_step
        optional = [f"{name}.offset(by: -{self.small()})"] * 4 * in_step
        optional += [f"{name}.get()"] * (1 if in_step else 4) * (periodic == timed)
        # A bounded hold is lowered to so many nodes that it triples the frontend's time.
        if self.chance(0.7 if target.keyed and self.wanders else 0.08):
            optional += [f"{name}.hold(for_discrete: {pick([1, self.small()])})"] * 3
        optional += [f"{name}.hold()"] * (timed or "public" in target.tags or not (optional or span))
        if span:
            weight = 4 if periodic or ("lifetimes" in self.themes and not plain_input) else 1
            total = pick(["exists", "forall"]) if ty == BOOL else "sum"
            (optional if exactly else sure).extend([f"{window}{total})"] * weight)
            others = ["avg", "min", "max", "last", "median", "median", "pctl30"] + ["var", "sd"] * (ty == FLOAT)
            if ty != BOOL:
                optional += [f"{window}{pick(others)})"] * (
                    3 * weight if "divisors" in self.themes else 1 + weight // 4
                )
        if target.keyed and not here.keyed:
            using = pick(["exists", "forall"] if ty == BOOL else ["sum", "min", "max", "max"])
            chosen = "fresh" if here.clock == target.clock and self.chance(0.7) else "all"
            across = f"{target.name}.aggregate(over_instances: {chosen}, using: {using})"
            (optional if using in ("min", "max") else sure).append(across)
        return sure, optional
