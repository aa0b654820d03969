#!/usr/bin/env python3
"""Measure each kind of op, fit a delay model, and print it as a table for targets/delay.

    fit_delay_model.py gates                    needs Yosys
    fit_delay_model.py ice40                    needs Yosys and nextpnr-ice40
    fit_delay_model.py xls MODEL.textproto      reads measurements that XLS publishes

The fit is by least squares on relative error, with no negative term. Needs NumPy and SciPy.
"""
from __future__ import annotations

import argparse
import json
import os
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from math import log2
from pathlib import Path
from statistics import median

import numpy as np
from scipy.optimize import nnls

PS_PER_GATE = 10
Size = tuple[int, int]
Samples = dict[str, list[tuple[Size, float]]]

TERMS: dict[str, Callable[[int, int], float]] = {
    "base": lambda width, count: 1,
    "log_width": lambda width, count: log2(width),
    "width": lambda width, count: width,
    "log_count": lambda width, count: log2(count),
    "count": lambda width, count: count,
    "count_log_width": lambda width, count: count * log2(width),
    "count_width": lambda width, count: count * width,
}


@dataclass
class Circuit:
    """Verilog that computes `y` from `a`, `b` and `c`."""

    inputs: tuple[int, int, int]
    output: int
    expression: str


@dataclass
class Row:
    terms: list[str]
    sizes: list[Size]
    circuit: Callable[[int, int], Circuit]
    beyond: str | None = None
    """The row whose delay is taken off each measurement."""


def plain(expression: str, output: Callable[[int], int] = lambda width: width) -> Callable[[int, int], Circuit]:
    return lambda width, _: Circuit((width,) * 3, output(width), expression)


def select(width: int, count: int) -> Circuit:
    return Circuit((width * count, int(log2(count)), 1), width, f"a[b * {width} +: {width}]")


def lookup(width: int, count: int) -> Circuit:
    table = np.random.default_rng(count).bytes(width * count // 8).hex()
    expression = f"{width * count}'h{table} >> b * {width}"
    return Circuit((1, int(log2(count)), 1), width, expression)


def divide(expression: str) -> Callable[[int, int], Circuit]:
    return lambda width, count: Circuit((count, width, 1), count, expression)


WIDTHS = [(width, 1) for width in (4, 8, 12, 16, 24, 32, 48, 64)]
BITWISE = [(8, 1), (32, 1)]
CASES = [(8, count) for count in (4, 8, 16, 32, 64)]
DIVISIONS = [(4, 4), (6, 6), (8, 8), (12, 12), (16, 16)]
CARRIED = ["base", "log_width", "width"]
TREE = ["base", "log_width"]
STEPPED = ["count", "count_log_width", "count_width"]
ROWS: dict[str, Row] = {
    "not": Row(["base"], BITWISE, plain("~a")),
    "and": Row(["base"], BITWISE, plain("a & b")),
    "xor": Row(["base"], BITWISE, plain("a ^ b")),
    "mux": Row(TREE, WIDTHS[::2], plain("c[0] ? a : b")),
    "select": Row(["base", "log_width", "log_count"], CASES + [(32, 4), (32, 16)], select),
    "lookup": Row(["base", "log_count"], CASES + [(8, 256)], lookup),
    "add": Row(CARRIED, WIDTHS, plain("a + b")),
    "subtract": Row(CARRIED, WIDTHS, plain("a - b")),
    "increment": Row(CARRIED, WIDTHS, plain("a + c[0]")),
    "multiply": Row(
        CARRIED + ["log_count", "count"],
        [(8, 4), (8, 8), (16, 4), (16, 8), (16, 16), (24, 12), (32, 4), (32, 16), (32, 32), (48, 24)],
        lambda width, count: Circuit((width if count == width else width - count, count, 1), width, "a * b"),
    ),
    "divide": Row(STEPPED, DIVISIONS, divide("a / b")),
    "signed_divide": Row(["width"] + STEPPED, DIVISIONS, divide("$signed(a) / $signed(b)")),
    "shift": Row(
        ["base", "log_width", "count"],
        [(8, 2), (8, 3), (16, 4), (32, 2), (32, 5), (64, 6)],
        lambda width, count: Circuit((width, count, 1), width, "a << b"),
    ),
    "equal": Row(TREE, WIDTHS, plain("a == b", lambda _: 1)),
    "compare": Row(CARRIED, WIDTHS, plain("a < b", lambda _: 1)),
    "reduce": Row(TREE, WIDTHS, plain("|a", lambda _: 1)),
    "parity": Row(TREE, WIDTHS, plain("^a", lambda _: 1)),
    "merged_add": Row(["base"], WIDTHS[1:6], plain("a + b + c"), "add"),
    "chained_add": Row(["base"], WIDTHS[1:6], plain("{a + b, (a + b) + c}", lambda width: 2 * width), "add"),
}


def run(command: list[str], folder: str) -> None:
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def gate_depth(circuit: Circuit) -> float:
    ports = ", ".join(f"input [{width - 1}:0] {name}" for name, width in zip("abc", circuit.inputs))
    text = f"module op({ports}, output [{circuit.output - 1}:0] y); assign y = {circuit.expression}; endmodule"
    script = ("read_verilog op.v; synth -flatten -noabc; abc -g AND,NAND,OR,NOR,XOR,XNOR,ANDNOT,ORNOT,MUX; "
              "opt_clean; tee -o report ltp -noff")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "op.v").write_text(text)
        run(["yosys", "-p", script], folder)
        return PS_PER_GATE * int(re.findall(r"length=(-?\d+)", Path(folder, "report").read_text())[0])


def ice40_period(circuit: Circuit) -> float:
    """The op between registers on an HX8K. Its inputs are shifted in, as there are too few pins."""
    declarations = " ".join(f"reg [{width - 1}:0] {name};" for name, width in zip("abc", circuit.inputs))
    text = f"""module op(input clk, input serial, output last);
      {declarations} (* keep *) reg [{circuit.output - 1}:0] y;
      always @(posedge clk) begin {{a, b, c}} <= {{a, b, c, serial}}; y <= {circuit.expression}; end
      assign last = y[0];
    endmodule"""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "op.v").write_text(text)
        run(["yosys", "-p", "read_verilog op.v; synth_ice40 -json op.json"], folder)
        run(["nextpnr-ice40", "--hx8k", "--package", "ct256", "--json", "op.json", "--seed", "1",
             "--timing-allow-fail", "--report", "report.json"], folder)
        clocks = json.loads(Path(folder, "report.json").read_text())["fmax"].values()
        return 1e6 / min(float(clock["achieved"]) for clock in clocks)


def measure(delay: Callable[[Circuit], float], register: float) -> Samples:
    jobs = [(name, size) for name, row in ROWS.items() for size in row.sizes]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        found = dict(zip(jobs, pool.map(lambda job: delay(ROWS[job[0]].circuit(*job[1])), jobs)))
    samples: Samples = {name: [] for name in ROWS}
    for (name, size), time in found.items():
        beyond = ROWS[name].beyond
        samples[name].append((size, max(time - (found[beyond, size] if beyond else register), 0)))
    return samples


def xls_rows(op: str, result: int, operands: list[int], elements: int) -> Iterator[tuple[str, Size]]:
    """The rows that a measurement of an XLS op speaks for."""
    simple = {"kNot": "not", "kAdd": "add", "kSub": "subtract", "kNeg": "increment", "kEq": "equal",
              "kSLt": "compare", "kSLe": "compare", "kSGt": "compare", "kSGe": "compare",
              "kAndReduce": "reduce", "kOrReduce": "reduce", "kXorReduce": "parity"}
    if op in simple:
        yield simple[op], (operands[0], 1)
    elif op in ("kAnd", "kOr", "kXor") and len(operands) == 2:
        yield "xor" if op == "kXor" else "and", (result, 1)
    elif op == "kSel":
        yield ("mux", (result, 1)) if len(operands) == 3 else ("select", (result, len(operands) - 1))
    elif op == "kArrayIndex" and elements:
        yield from ((name, (result, elements)) for name in ("select", "lookup"))
    elif op in ("kUMul", "kSMul"):
        yield "multiply", (result, min(operands))
    elif op in ("kUDiv", "kSDiv"):
        yield "divide" if op == "kUDiv" else "signed_divide", (operands[1], operands[0])
    elif op == "kShll":
        yield "shift", (result, min(operands[1], result.bit_length()))


def published(path: Path) -> Samples:
    """Delays without the register's own, which is how XLS counts them."""
    samples: Samples = {}
    for point in re.findall(r"^data_points \{(.*?)^\}", path.read_text(), re.S | re.M):
        result, *operands = map(int, re.findall(r"bit_count: (\d+)", point))
        if "specialization" in point or not operands:
            continue
        field = {key: int(value) for key, value in re.findall(r"(\w+): (\d+)", point)}
        op = re.findall(r'op: "(\w+)"', point)[0]
        for name, size in xls_rows(op, result, operands, field.get("element_count", 0)):
            samples.setdefault(name, []).append((size, max(field["delay"] - field["delay_offset"], 0)))
    return samples


def print_table(source: str, samples: Samples, register: float) -> None:
    # The error of a very fast op counts against a plain gate's delay, and not its own.
    floor = median(time for _, time in samples["and"])
    lines: list[str] = []
    errors: list[float] = []
    for name in filter(samples.__contains__, ROWS):
        terms = ROWS[name].terms
        times = np.array([time for _, time in samples[name]])
        scales = np.maximum(times, floor) if ROWS[name].beyond is None else np.full(len(times), max(times.mean(), floor))
        matrix = np.array([[TERMS[term](*size) for term in terms] for size, _ in samples[name]], float)
        weights = nnls(matrix / scales[:, None], times / scales)[0].round(2)
        missed = np.abs(matrix @ weights - times) / scales
        errors += [] if ROWS[name].beyond else list(missed)
        body = ", ".join(f"{term} = {weight:g}" for term, weight in zip(terms, weights) if weight)
        lines.append(f"{name} = {{ {body} }}".replace("{  }", "{}") + f"  # off by {missed.mean():.0%} on average")
    print(f"# {source}\n# Written by scripts/fit_delay_model.py. Over {len(errors)} single ops, the fit is off by "
          f"{np.mean(errors):.0%} on average\n# and by {max(errors):.0%} at most.\nversion = 1\nregister = {register:.0f}\n\n[ops]")
    print(*lines, sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=["gates", "ice40", "xls"])
    parser.add_argument("measurements", type=Path, nargs="?")
    args = parser.parse_args()
    if args.kind == "gates":
        samples = measure(gate_depth, 0)
        # The gates have inverting forms, which take in any inverter that is not alone.
        samples["not"] = [(size, 0) for size, _ in samples["not"]]
        print_table(f"Levels of two-input gates after Yosys, at {PS_PER_GATE} ps each.", samples, 0)
    elif args.kind == "ice40":
        register = ice40_period(Circuit((1, 1, 1), 1, "a"))
        # The shortest path that can be measured passes a look-up table, so only a part is the register's.
        print_table("A Lattice iCE40 HX8K, as nextpnr times it.", measure(ice40_period, register * 2 / 3), register * 2 / 3)
    elif args.measurements:
        source = f"The measurements of {args.measurements.stem} that the XLS authors publish (google/xls, Apache-2.0)."
        print_table(source, published(args.measurements), 0)
    else:
        parser.error("xls needs a file of measurements")


if __name__ == "__main__":
    main()
