"""Random LLVM IR with what C front ends rarely emit: odd widths, wrapping, irreducible loops,
switches, intrinsics, and poison that is computed but never used. It has no undefined behaviour.
"""

import random

FUNCTIONS = 12
PREDICATES = ["eq", "ne", "slt", "sle", "sgt", "sge", "ult", "ule", "ugt", "uge"]
INTRINSICS = ["smin", "smax", "umin", "umax", "uadd.sat", "usub.sat", "sadd.sat", "ssub.sat"]

DRIVER = """
@fuel = global i32 0
@state = global i64 88172645463325252
@hash = global i64 0
@format = constant [6 x i8] c"%llx\\0A\\00"
declare i32 @printf(ptr, ...)

; Small numbers, numbers near a power of two, and their negations.
define i64 @input() {
  %old = load i64, ptr @state
  %product = mul i64 %old, 6364136223846793005
  %new = add i64 %product, 1442695040888963407
  store i64 %new, ptr @state
  %bits = lshr i64 %new, 40
  %count = and i64 %bits, 63
  %high = lshr i64 %new, 46
  %power.bit = and i64 %high, 1
  %power = shl i64 %power.bit, %count
  %small = ashr i64 %new, 60
  %sum = add i64 %power, %small
  ret i64 %sum
}

define void @observe(i64 %value) {
  %old = load i64, ptr @hash
  %product = mul i64 %old, 1099511628211
  %new = add i64 %product, %value
  store i64 %new, ptr @hash
  ret void
}

define i1 @burn() {
  %old = load i32, ptr @fuel
  %new = add i32 %old, -1
  store i32 %new, ptr @fuel
  %empty = icmp slt i32 %new, 0
  ret i1 %empty
}
"""


class Function:
    """Variables are stack slots, which mem2reg turns into phis. No slot ever holds poison."""

    def __init__(self, rng: random.Random):
        self.rng = rng
        self.lines: list[str] = []
        widths = rng.sample([1, 2, 3, 5, 8, 8, 16, 32, 32, 33, 63, 64, 64, 128], 2)
        self.slots = [widths[index % 3 // 2] for index in range(6)]
        self.blocks = rng.randint(2, 9)

    def emit(self, text: str) -> str:
        name = f"%t{len(self.lines)}"
        self.lines.append(f"  {name} = {text}")
        return name

    def constant(self, width: int) -> int:
        base = self.rng.choice([0, 0, 0, 0, 8, 100, 1 << width - 1, 1 << width // 2])
        half = 1 << width - 1
        return (base + self.rng.randint(-2, 3) + half) % (2 * half) - half

    def convert(self, value: str, source: int, width: int) -> str:
        if source == width:
            return value
        cast = "trunc" if source > width else self.rng.choice(["zext", "sext"])
        return self.emit(f"{cast} i{source} {value} to i{width}")

    def variable(self, width: int) -> str:
        same = [slot for slot, own in enumerate(self.slots) if own == width]
        slot = self.rng.choice(same if same and self.rng.random() < 0.85 else range(6))
        source = self.slots[slot]
        return self.convert(self.emit(f"load i{source}, ptr %v{slot}"), source, width)

    def operand(self, width: int) -> str:
        return self.variable(width) if self.rng.random() < 0.45 else str(self.constant(width))

    def condition(self, depth: int = 0) -> str:
        kind = self.rng.randrange(12 if depth < 2 else 7)
        if kind < 7:
            width = self.rng.choice(self.slots)
            left = self.variable(width) if kind < 5 or depth > 1 else self.value(width, 2)
            right = self.operand(width)
            return self.emit(f"icmp {self.rng.choice(PREDICATES)} i{width} {left}, {right}")
        a, b = self.condition(depth + 1), self.condition(depth + 1)
        forms = [f"and i1 {a}, {b}", f"or i1 {a}, {b}", f"xor i1 {a}, true"]
        forms += [f"select i1 {a}, i1 {b}, i1 false", f"select i1 {a}, i1 true, i1 {b}"]
        return self.emit(forms[kind - 7])

    def speculate(self, width: int, a: str, b: str) -> str:
        """An operation with a no-overflow flag, whose result is used only where it is not poison."""
        op, sign = self.rng.choice(["add", "add", "sub", "mul"]), self.rng.choice("su")
        t, pair = f"i{width}", f"{{i{width}, i1}}"
        result = self.emit(f"{op} n{sign}w {t} {a}, {b}")
        self.emit(f"icmp {self.rng.choice(PREDICATES)} {t} {result}, {self.operand(width)}")
        if self.rng.random() < 0.3:
            frozen = self.emit(f"freeze {t} {result}")
            self.emit(f"icmp {self.rng.choice(PREDICATES)} {t} {frozen}, {self.constant(width)}")
        both = self.emit(f"call {pair} @llvm.{sign}{op}.with.overflow.{t}({t} {a}, {t} {b})")
        overflows = self.emit(f"extractvalue {pair} {both}, 1")
        wrapped = self.emit(f"extractvalue {pair} {both}, 0")
        fallback = self.rng.choice([wrapped, self.operand(width)])
        return self.emit(f"select i1 {overflows}, {t} {fallback}, {t} {result}")

    def value(self, width: int, depth: int = 0) -> str:
        t, kind = f"i{width}", self.rng.randrange(16)
        a, b = self.variable(width), self.operand(width)
        if self.rng.random() < 0.15:
            a, b = b, a
        if kind < 6:
            op = ["add", "add", "sub", "mul", "and", self.rng.choice(["or", "xor"])][kind]
            return self.emit(f"{op} {t} {a}, {b}")
        if kind == 6:
            op = self.rng.choice(["shl", "lshr", "ashr"])
            self.emit(f"{op}{self.rng.choice(['', ' nsw', ' nuw']) * (op == 'shl')} {t} {a}, {b}")
            count = self.emit(f"urem {t} {b}, {width}") if width > 1 else "0"
            return self.emit(f"{op} {t} {a}, {count}")
        if kind == 7 and width > 1:
            op = self.rng.choice(["sdiv", "srem", "udiv", "urem"])
            bad = self.emit(f"icmp ult {t} {self.emit(f'add {t} {b}, 1')}, 2")
            return self.emit(f"{op} {t} {a}, {self.emit(f'select i1 {bad}, {t} 1, {t} {b}')}")
        if kind == 8:
            return self.emit(f"call {t} @llvm.{self.rng.choice(INTRINSICS)}.{t}({t} {a}, {t} {b})")
        if kind == 9:
            name = self.rng.choice(["abs", "ctlz", "cttz", "ctpop"])
            return self.emit(f"call {t} @llvm.{name}.{t}({t} {a}{', i1 0' * (name != 'ctpop')})")
        if kind == 10:
            return self.emit(f"select i1 {self.condition(depth + 1)}, {t} {a}, {t} {b}")
        if kind == 11:
            return self.convert(self.condition(depth + 1), 1, width)
        return self.speculate(width, a, b) if kind < 15 else self.operand(width)

    def target(self, block: int) -> str:
        forward = self.rng.random() < 0.65
        index = self.rng.randint(block + 1, self.blocks) if forward else self.rng.randint(0, block)
        return f"label %b{index}"

    def terminator(self, block: int) -> str:
        kind = self.rng.randrange(8)
        if kind == 0:
            return f"br {self.target(block)}"
        if kind == 1:
            width = self.rng.choice(self.slots)
            values = sorted({self.constant(width) for _ in range(self.rng.randrange(7))})
            cases = " ".join(f"i{width} {value}, {self.target(block)}" for value in values)
            return f"switch i{width} {self.variable(width)}, {self.target(block)} [{cases}]"
        return f"br i1 {self.condition()}, label %b{block + 1}, {self.target(block)}"

    def text(self, name: str) -> str:
        self.lines += [f"  %v{slot} = alloca i{width}" for slot, width in enumerate(self.slots)]
        for slot, width in enumerate(self.slots):
            given = self.convert(self.emit("call i64 @input()"), 64, width)
            first = self.rng.choice([given, self.constant(width)])
            self.lines.append(f"  store i{width} {first}, ptr %v{slot}")
        self.lines.append("  br label %b0")
        for block in range(self.blocks):
            self.lines.append(f"b{block}:")
            empty = self.emit("call i1 @burn()")
            self.lines += [f"  br i1 {empty}, label %b{self.blocks}, label %c{block}", f"c{block}:"]
            for slot in self.rng.sample(range(6), self.rng.randrange(4)):
                width = self.slots[slot]
                value = self.value(width)
                self.lines.append(f"  store i{width} {value}, ptr %v{slot}")
                self.lines.append(f"  call void @observe(i64 {self.convert(value, width, 64)})")
            self.lines.append(f"  {self.terminator(block)}")
        return "\n".join(
            [f"define void {name}() {{", *self.lines, f"b{self.blocks}:\n ret void\n}}\n"]
        )


def program(seed: int) -> str:
    """A module whose `main` calls each function on 200 inputs and prints a hash of what it saw."""
    rng = random.Random(seed)
    names = [f"@f{index}" for index in range(FUNCTIONS)]
    calls = "".join(f"  store i32 300, ptr @fuel\n  call void {name}()\n" for name in names)
    main = f"""
define i32 @main() {{
entry:
  br label %again
again:
  %round = phi i32 [0, %entry], [%next, %again]
{calls}
  %next = add i32 %round, 1
  %more = icmp ult i32 %next, 200
  br i1 %more, label %again, label %done
done:
  %hash = load i64, ptr @hash
  call i32 (ptr, ...) @printf(ptr @format, i64 %hash)
  ret i32 0
}}
"""
    return DRIVER + "".join(Function(rng).text(name) for name in names) + main
