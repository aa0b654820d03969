"""A delay model from the measurements that XLS publishes for a technology."""
from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from .circuits import ROWS, TREE, Size
from .tables import Samples, fit_formula, format_rows

GATE_TERMS = {"not": ["base"], "and": ["base"], "xor": ["base"], "mux": TREE}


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


def read_published(path: Path) -> dict[str, Samples]:
    """Delays without the register's own, which is how XLS counts them."""
    samples: dict[str, Samples] = {}
    for point in re.findall(r"^data_points \{(.*?)^\}", path.read_text(), re.S | re.M):
        result, *operands = map(int, re.findall(r"bit_count: (\d+)", point))
        if "specialization" in point or not operands:
            continue
        field = {key: int(value) for key, value in re.findall(r"(\w+): (\d+)", point)}
        op = re.findall(r'op: "(\w+)"', point)[0]
        for name, size in xls_rows(op, result, operands, field.get("element_count", 0)):
            samples.setdefault(name, []).append((size, max(field["delay"] - field["delay_offset"], 0)))
    return samples


def format_published(path: Path) -> str:
    samples = read_published(path)
    gate = median(delay for _, delay in samples["and"])
    terms = GATE_TERMS | {name: row.delay_terms for name, row in ROWS.items()}
    rows = {name: fit_formula(terms[name], samples[name], gate) for name in terms if name in samples}
    return (f"# The measurements of {path.stem} that the XLS authors publish (google/xls, Apache-2.0).\n"
            f"# Written by scripts/fit_delay_model.py.\nversion = 1\n\n[ops]\n{format_rows(rows)}")
