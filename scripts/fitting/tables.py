"""Fits the rows of a delay model and of a technology to measurements, and writes them as TOML."""
from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import log2

import numpy as np
from scipy.optimize import nnls

from .circuits import LOADS, MESH_DEPTHS, MESH_WIDTH, ROWS, Circuit, Size, fan_out, mesh
from .flows import Figures

TERMS: dict[str, Callable[[int, int], float]] = {
    "base": lambda width, count: 1,
    "log_width": lambda width, count: log2(width),
    "width": lambda width, count: width,
    "log_count": lambda width, count: log2(count),
    "count": lambda width, count: count,
    "count_log_width": lambda width, count: count * log2(width),
    "count_width": lambda width, count: count * width,
}
FREE_LOADS = 4
"""The loads on a signal that bitkiln takes the rows to allow for."""
Formula = dict[str, float]
Samples = list[tuple[Size, float]]


@dataclass
class Costs:
    delays: dict[str, Formula]
    areas: dict[str, Formula]
    register_delay: float
    register_area: float
    fan_out: float


def fit_formula(terms: list[str], samples: Samples, floor: float) -> Formula:
    """Least squares on the relative error, with no negative term. The error of a figure below
    `floor` counts against that."""
    figures = np.array([max(figure, 0) for _, figure in samples])
    scales = np.maximum(figures, floor)
    matrix = np.array([[TERMS[term](*size) for term in terms] for size, _ in samples], float)
    return dict(zip(terms, nnls(matrix / scales[:, None], figures / scales)[0]))


def fit_costs(measure: Callable[[Circuit], Figures]) -> Costs:
    layer_delay, layer_area, intercepts = {}, {}, {}
    for kind in ("and", "xor", "mux"):
        found = [measure(mesh(kind, depth)) for depth in MESH_DEPTHS]
        layer_delay[kind], intercepts[kind] = np.polyfit(MESH_DEPTHS, [figures.period_ps for figures in found], 1)
        layer_area[kind] = np.polyfit(MESH_DEPTHS, [figures.logic_area for figures in found], 1)[0] / MESH_WIDTH
    # Every other layer of the XOR mesh has an AND too, without which synthesis would cancel terms.
    layer_delay["xor"] -= layer_delay["and"] / 2
    register = max((intercepts["and"] + intercepts["xor"]) / 2, 0)
    loaded = [measure(fan_out(loads)) for loads in LOADS]
    doublings = [max(log2(loads / FREE_LOADS), 0) for loads in LOADS]
    doubling = np.polyfit(doublings, [figures.period_ps for figures in loaded], 1)[0]
    # The mesh of multiplexers starts late by the loads on its first select, which is a second measure.
    doubling = max(doubling, (intercepts["mux"] - register) / log2(MESH_WIDTH / FREE_LOADS))
    costs = Costs(delays={"not": {}} | {kind: {"base": delay} for kind, delay in layer_delay.items()},
                  areas={"not": {}} | {kind: {"width": area} for kind, area in layer_area.items()},
                  register_delay=register, register_area=loaded[-1].register_area / (2 * LOADS[-1] + 2),
                  fan_out=max(doubling, 0))
    for name, row in ROWS.items():
        delays, areas = [], []
        for size in row.sizes:
            own = measure(row.circuit(*size))
            less = measure(ROWS[row.beyond].circuit(*size)) if row.beyond else Figures(register, 0, 0)
            delays.append((size, own.period_ps - less.period_ps))
            areas.append((size, own.logic_area - less.logic_area))
        costs.delays[name] = fit_formula(row.delay_terms, delays, layer_delay["mux"])
        costs.areas[name] = fit_formula(row.area_terms, areas, 8 * layer_area["mux"])
    # In the mesh every gate is on the longest path, and so is large. Most XORs are like a comparator's.
    costs.areas["xor"] = {"width": costs.areas["equal"]["width"] - costs.areas["reduce"]["width"]}
    return costs


def format_rows(rows: dict[str, Formula]) -> str:
    def format_row(name: str, formula: Formula) -> str:
        terms = [f"{term} = {round(weight, 2):g}" for term, weight in formula.items() if round(weight, 2)]
        return f"{name} = {{ {', '.join(terms)} }}\n" if terms else f"{name} = {{}}\n"

    return "".join(format_row(name, formula) for name, formula in rows.items())


def format_delay_model(source: str, costs: Costs, derate: float) -> str:
    return (f"# {source}\n# Written by scripts/fit_delay_model.py.\nversion = 1\n"
            f"register = {costs.register_delay:.0f}\nfan_out = {costs.fan_out:.0f}\nderate = {derate:.2f}\n\n"
            f"[ops]\n{format_rows(costs.delays)}")


def format_technology(source: str, name: str, features: list[str], costs: Costs) -> str:
    keys = ["version = 1", f'delay_model = "{name}"', *features, f"register_area = {costs.register_area:.3g}"]
    return f"# {source}\n# Written by scripts/fit_delay_model.py.\n" + "\n".join(keys) + f"\n\n[area]\n{format_rows(costs.areas)}"
