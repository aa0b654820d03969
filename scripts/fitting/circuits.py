"""The circuits that are measured for each row of a table."""
from __future__ import annotations

import random
from collections.abc import Callable
from dataclasses import dataclass
from math import log2

Size = tuple[int, int]
"""A width and a count, as in the tables."""


@dataclass
class Circuit:
    """An expression of `a`, `b` and `c`, after any wires that it needs."""

    inputs: tuple[int, int, int]
    output: int
    expression: str
    wires: str = ""

    def between_registers(self) -> str:
        """The inputs are shifted in, as an FPGA has too few pins."""
        registers = " ".join(f"reg [{width - 1}:0] {name};" for name, width in zip("abc", self.inputs))
        return f"""module dut(input clk, input serial, output last);
  {registers} (* keep *) reg [{self.output - 1}:0] y; {self.wires}
  always @(posedge clk) begin {{a, b, c}} <= {{a, b, c, serial}}; y <= {self.expression}; end
  assign last = y[0];
endmodule
"""


@dataclass
class Row:
    delay_terms: list[str]
    area_terms: list[str]
    sizes: list[Size]
    circuit: Callable[[int, int], Circuit]
    beyond: str | None = None
    """The row whose figures are taken off each measurement."""


def plain(expression: str, output: Callable[[int], int] = lambda width: width) -> Callable[[int, int], Circuit]:
    return lambda width, _: Circuit((width,) * 3, output(width), expression)


def select(width: int, count: int) -> Circuit:
    return Circuit((width * count, int(log2(count)), 1), width, f"a[b * {width} +: {width}]")


def lookup(width: int, count: int) -> Circuit:
    table = random.Random(count).getrandbits(width * count)
    return Circuit((1, int(log2(count)), 1), width, f"{width * count}'h{table:x} >> b * {width}")


def multiply(width: int, count: int) -> Circuit:
    return Circuit((width if count == width else width - count, count, 1), width, "a * b")


def divide(expression: str) -> Callable[[int, int], Circuit]:
    return lambda width, count: Circuit((count, width, 1), count, expression)


def chain(width: int, _: int) -> Circuit:
    return Circuit((width,) * 3, width, "first + c", f"(* keep *) wire [{width - 1}:0] first = a + b;")


MESH_WIDTH = 24


def mesh(kind: str, depth: int) -> Circuit:
    """Layers of one kind of gate, each reading shuffled bits of the layer before.

    A lone gate says little: synthesis packs several into one cell or look-up table. What a layer
    adds to a mesh is what it adds to a real path.
    """
    shuffler = random.Random(depth)

    def shuffle(name: str) -> str:
        return "{" + ", ".join(f"{name}[{bit}]" for bit in shuffler.sample(range(MESH_WIDTH), MESH_WIDTH)) + "}"

    wires, last = [], "a"
    for layer in range(depth):
        fresh = f"b[{layer * MESH_WIDTH} +: {MESH_WIDTH}]"
        value = {
            "and": f"{last} {'&|'[layer % 2]} {fresh if layer % 2 else shuffle(last)}",
            "xor": f"{last} ^ {shuffle(last)}" if layer % 2 else f"{last} ^ ({shuffle(last)} & {fresh})",
            "mux": f"c[{layer}] ? {last} : {shuffle(last)}",
        }[kind]
        last = f"layer{layer}"
        wires.append(f"wire [{MESH_WIDTH - 1}:0] {last} = {value};")
    return Circuit((MESH_WIDTH, depth * MESH_WIDTH, depth), MESH_WIDTH, last, " ".join(wires))


def fan_out(loads: int) -> Circuit:
    return Circuit((loads, 1, 1), loads, f"a ^ {{{loads}{{b}}}}")


MESH_DEPTHS = [2, 4, 8, 12]
LOADS = [2, 8, 32, 128]
WIDTHS = [(width, 1) for width in (4, 8, 16, 32, 64)]
CASES = [(8, 4), (8, 16), (8, 32), (32, 4), (32, 8)]
DIVISIONS = [(4, 4), (6, 6), (8, 8), (12, 12)]
CARRIED = ["base", "log_width", "width"]
TREE = ["base", "log_width"]
STEPPED = ["count", "count_log_width", "count_width"]
LINEAR = ["width"]
SQUARE = ["count_width"]
ROWS: dict[str, Row] = {
    "select": Row(["base", "log_width", "log_count"], SQUARE, CASES, select),
    "lookup": Row(["base", "log_count"], SQUARE, [(8, 4), (8, 16), (8, 64), (8, 256)], lookup),
    "add": Row(CARRIED, LINEAR, WIDTHS, plain("a + b")),
    "subtract": Row(CARRIED, LINEAR, WIDTHS, plain("a - b")),
    "increment": Row(CARRIED, LINEAR, WIDTHS[:4], plain("a + c[0]")),
    "multiply": Row(CARRIED + ["log_count", "count"], SQUARE,
                    [(8, 4), (8, 8), (16, 4), (16, 8), (16, 16), (24, 12), (32, 4), (32, 16)], multiply),
    "divide": Row(STEPPED, SQUARE, DIVISIONS, divide("a / b")),
    "signed_divide": Row(STEPPED, SQUARE, DIVISIONS[:3], divide("$signed(a) / $signed(b)")),
    "shift": Row(["base", "log_width", "count"], SQUARE, [(8, 2), (8, 3), (16, 4), (32, 2), (32, 5), (64, 6)],
                 lambda width, count: Circuit((width, count, 1), width, "a << b")),
    "equal": Row(TREE, LINEAR, WIDTHS, plain("a == b", lambda _: 1)),
    "compare": Row(CARRIED, LINEAR, WIDTHS, plain("a < b", lambda _: 1)),
    "reduce": Row(TREE, LINEAR, WIDTHS, plain("|a", lambda _: 1)),
    "parity": Row(TREE, LINEAR, WIDTHS, plain("^a", lambda _: 1)),
    "merged_add": Row(["base"], LINEAR, WIDTHS[1:4], plain("a + b + c"), "add"),
    "chained_add": Row(["base", "log_width"], LINEAR, WIDTHS[1:4], chain, "add"),
}
