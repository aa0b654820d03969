"""Generated datapaths, pipelined by bitkiln and then measured, to see how far a whole stage is from its estimate."""
from __future__ import annotations

import json
import random
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .flows import Flow, run

INPUTS = 6
STYLES = {
    "filter": ["scale", "scale", "add", "add", "subtract", "halve"],
    "products": ["multiply", "add", "add", "subtract"],
    "order": ["least", "least", "subtract", "choose", "add"],
    "logic": ["xor", "xor", "mask", "rotate", "choose", "add"],
    "shifts": ["shift", "add", "choose", "least", "xor"],
    "mixed": ["scale", "add", "subtract", "least", "choose", "shift", "xor", "mask", "halve", "multiply"],
}


class Datapath:
    """Random ops in CIRCT's comb dialect, all of one width, from an input `x` to an output `y`."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.width = self.random.choice([10, 12, 16, 20, 24])
        self.lines: list[str] = []
        self.style = list(STYLES)[seed % len(STYLES)]
        width, kinds = self.width, STYLES[self.style]
        values = [self.extract("%x", width * INPUTS, place * width, width) for place in range(INPUTS)]
        unread = set(values)
        for _ in range(self.random.randint(10, 16)):
            operands = self.random.sample(values[-INPUTS:], 3)
            values.append(self.add_op(self.random.choice(kinds), *operands))
            unread = unread - {operands[0]} | {values[-1]}
        outputs = [value for value in values[INPUTS:] if value in unread]
        self.output_width = width * len(outputs)
        self.result = self.emit(f"comb.concat {', '.join(outputs)} : {', '.join([f'i{width}'] * len(outputs))}")

    def emit(self, op: str) -> str:
        self.lines.append(f"  %{len(self.lines)} = {op}")
        return f"%{len(self.lines) - 1}"

    def extract(self, value: str, whole: int, low: int, bits: int) -> str:
        return self.emit(f"comb.extract {value} from {low} : (i{whole}) -> i{bits}")

    def apply(self, op: str, *operands: str) -> str:
        return self.emit(f"comb.{op} {', '.join(operands)} : i{self.width}")

    def constant(self, value: int) -> str:
        return self.emit(f"hw.constant {value} : i{self.width}")

    def add_op(self, kind: str, first: str, second: str, third: str) -> str:
        width, apply, constant = self.width, self.apply, self.constant
        low_half = (1 << width // 2) - 1
        return {
            "add": lambda: apply("add", first, second),
            "subtract": lambda: apply("sub", first, second),
            "xor": lambda: apply("xor", first, second),
            "mask": lambda: apply("or", apply("and", first, second), third),
            "scale": lambda: apply("mul", first, constant(self.random.randrange(3, 200))),
            "halve": lambda: apply("add", apply("shrs", first, constant(self.random.randint(1, 4))), second),
            "multiply": lambda: apply("mul", apply("shru", first, constant(width - width // 2)),
                                      apply("and", second, constant(low_half))),
            "least": lambda: apply("mux", apply("icmp slt", first, second), first, second),
            "choose": lambda: apply("mux", apply("icmp ult", third, constant(low_half * 5)), first, second),
            "shift": lambda: apply(self.random.choice(["shl", "shru"]), first, apply("and", second, constant(15))),
            "rotate": lambda: apply("or", apply("shl", first, constant(3)), apply("shru", first, constant(width - 3))),
        }[kind]()

    def text(self) -> str:
        ports = f"in %x: i{self.width * INPUTS}, out y: i{self.output_width}"
        return "\n".join([f"hw.module @core({ports}) {{", *self.lines,
                          f"  hw.output {self.result} : i{self.output_width}", "}", ""])

    def wrapper(self) -> str:
        """The input is shifted in, as an FPGA has too few pins."""
        return f"""module dut(input clk, input serial, output last);
  reg [{self.width * INPUTS - 1}:0] x; (* keep *) wire [{self.output_width - 1}:0] y;
  always @(posedge clk) x <= {{x, serial}};
  core core(.clk(clk), .x(x), .y(y));
  assign last = y[0];
endmodule
"""


@dataclass
class Trial:
    estimate_ps: float
    measured_ps: float
    is_all_sums: bool


def try_pipeline(seed: int, bitkiln: str, options: list[str], flow: Flow, cache: Path | None) -> Trial:
    datapath = Datapath(seed)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "core.mlir").write_text(datapath.text())
        run([bitkiln, "rtl", "core.mlir", *options, "--stages", str(2 + seed % 5), "--flop-inputs", "--flop-outputs",
             "--report", "report.json", "-o", "core.sv"], folder)
        estimate = json.loads((folder / "report.json").read_text())["period_ps"]
        measured = flow.measure((folder / "core.sv").read_text() + datapath.wrapper(), cache).period_ps
    return Trial(estimate, measured, datapath.style in ("filter", "products"))
