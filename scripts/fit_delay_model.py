#!/usr/bin/env python3
"""Measure a technology, and write its two tables: delay/NAME.toml and technology/NAME.toml.

    fit_delay_model.py liberty CELLS.lib --name NAME --targets DIR    needs Yosys and OpenSTA
    fit_delay_model.py ice40 --targets DIR                            needs Yosys and nextpnr-ice40
    fit_delay_model.py ecp5 --targets DIR                             needs Yosys and nextpnr-ecp5
    fit_delay_model.py gates                                          needs Yosys
    fit_delay_model.py xls MODEL.textproto                            reads measurements that XLS publishes

Then build with `bitkiln rtl --targets DIR --technology NAME`. Without --targets, the delay model is printed.

The rows are fitted to single ops and to meshes of gates. With --bitkiln, generated datapaths are then
pipelined and measured, and `derate` is set so that five in six of them meet their estimate,
or on an FPGA all of them. Fixed corrections follow, for what so few pipelines do not show.
Needs NumPy and SciPy. Yosys is the `pyosys` package if that is installed.
"""
from __future__ import annotations

import argparse
import shutil
import sys
from pathlib import Path

import numpy as np

from fitting.flows import PS_PER_GATE, Cells, Flow, Fpga, Gates
from fitting.pipelines import Trial, try_pipeline
from fitting.tables import Costs, fit_costs, format_delay_model, format_technology
from fitting.xls import format_published

CHAINS = ['adders = "carry_chain"', "lut_inputs = 4"]
FEATURES = {
    "gates": ['adders = "ripple"'],
    "liberty": ['adders = "prefix"', "area_weight = 2.5", "hurried_xor_area = 2.3"],
    "ice40": [*CHAINS, "compares_by_subtracting = true", "area_weight = 1.25"],
    "ecp5": [*CHAINS, "area_weight = 1.5", "dsp = { widths = [18, 18], area = 100, input_registers = 1, output_registers = 2 }"],
}
# A single op is placed beside its registers. In a pipeline, a register often has a cell of its own, and a
# carry chain is further from what it reads. These are added to the iCE40's figures, in picoseconds.
ICE40_REGISTER_ROUTING = 533
ICE40_CHAIN_ROUTING = 150
# The derate is set by paths of carry chains. Plain gates share look-up tables, and need less of it.
ICE40_GATE_SHARE = 0.75
MET_SHARE = 0.85
# A clock is set by the slowest of many short paths, each from a loaded register, and synthesis buffers wide
# loads better there than in a single op. These factors were found on pipelines of SkyWater's cells.
CELL_REGISTER_FACTOR = 1.35
CELL_FAN_OUT_FACTOR = 0.58
CELL_ROW_FACTORS = {"and": 1.45, "xor": 1.1, "mux": 1.1, "add": 1.05, "subtract": 1.05, "increment": 1.15,
                    "compare": 1.2}
# What is left of the derate once the registers have been corrected.
DERATE_SHARE = 0.98


def choose_flow(args: argparse.Namespace) -> tuple[Flow, str]:
    """The flow, and what the tables say of it."""
    if args.kind == "liberty":
        return Cells(args.file, args.driver), f"The cells of {args.file.name}, mapped for speed and not placed."
    if args.kind == "gates":
        return Gates(), f"Levels of two-input gates after Yosys, at {PS_PER_GATE} ps each."
    part = {"ice40": "iCE40 HX8K", "ecp5": "ECP5 25F"}[args.kind]
    return Fpga(args.kind), f"A Lattice {part}, placed and routed by nextpnr. The area is in look-up tables."


def correct_for_ice40(costs: Costs) -> None:
    costs.register_delay += ICE40_REGISTER_ROUTING
    for row in ("add", "subtract", "increment", "compare"):
        costs.delays[row]["base"] = costs.delays[row].get("base", 0) + ICE40_CHAIN_ROUTING
    for row in ("and", "xor", "mux"):
        costs.delays[row]["base"] *= ICE40_GATE_SHARE


def correct_for_cells(costs: Costs) -> None:
    costs.register_delay *= CELL_REGISTER_FACTOR
    costs.fan_out *= CELL_FAN_OUT_FACTOR
    for row, factor in CELL_ROW_FACTORS.items():
        costs.delays[row] = {term: figure * factor for term, figure in costs.delays[row].items()}


def write_tables(args: argparse.Namespace, source: str, costs: Costs, derate: float) -> None:
    tables = {"delay": format_delay_model(source, costs, derate),
              "technology": format_technology(source, args.name, FEATURES[args.kind], costs)}
    for folder, text in tables.items():
        (args.targets / folder).mkdir(parents=True, exist_ok=True)
        (args.targets / folder / f"{args.name}.toml").write_text(text)


def fit_to_pipelines(args: argparse.Namespace, flow: Flow, costs: Costs) -> float:
    """Returns the derate. On cells it also scales the rows of single gates: most of those are in heaps and
    prefix adders, which synthesis shortens, while it lets a whole op grow slower to save area."""
    bitkiln = str(Path(shutil.which(args.bitkiln) or args.bitkiln).resolve())
    options = ["--targets", str(args.targets.resolve()), "--technology", args.name]
    trials: list[Trial] = []
    for seed in range(args.pipelines):
        trials.append(try_pipeline(seed, bitkiln, options, flow, args.cache))
        print(f"pipeline {seed}: {trials[-1].estimate_ps} ps estimated, {trials[-1].measured_ps:.0f} measured", file=sys.stderr)
    register = costs.register_delay
    factors = [(trial.measured_ps - register) / (trial.estimate_ps - register) for trial in trials]
    # Routing varies so much from one design to the next that an FPGA needs the worst factor.
    derate = max(factors) if isinstance(flow, Fpga) else float(np.quantile(factors, MET_SHARE))
    if args.kind == "liberty":
        of_gates = max(factor for factor, trial in zip(factors, trials) if trial.is_all_sums)
        for gate in ("and", "xor"):
            costs.delays[gate]["base"] *= min(of_gates / derate, 1)
    return derate


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=[*FEATURES, "xls"])
    parser.add_argument("file", type=Path, nargs="?", help="the Liberty file, or XLS's measurements")
    parser.add_argument("--name", help="of the technology; by default the kind, or the file's name")
    parser.add_argument("--targets", type=Path, metavar="DIR", help="where to write the tables")
    parser.add_argument("--driver", metavar="CELL", help="the buffer that ABC takes to drive each input")
    parser.add_argument("--bitkiln", metavar="PROGRAM", help="the compiler, to fit `derate` on whole pipelines")
    parser.add_argument("--pipelines", type=int, default=18, metavar="N", help="how many of those")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="keeps each measurement for the next run")
    args = parser.parse_args()
    if args.kind in ("liberty", "xls") and not (args.file and args.file.is_file()):
        parser.error(f"{args.kind} needs a file")
    if args.bitkiln and not (args.targets and args.pipelines >= 4):
        parser.error("--bitkiln needs --targets, and at least four pipelines")
    args.name = args.name or (args.file.stem.replace(".", "_") if args.file else args.kind)
    return args


def main() -> None:
    args = parse_arguments()
    if args.kind == "xls":
        print(format_published(args.file), end="")
        return
    flow, source = choose_flow(args)
    costs = fit_costs(lambda circuit: flow.measure(circuit.between_registers(), args.cache))
    if not args.targets:
        print(format_delay_model(source, costs, 1), end="")
        return
    write_tables(args, source, costs, 1)
    derate = fit_to_pipelines(args, flow, costs) if args.bitkiln else 1
    if args.kind == "ice40":
        correct_for_ice40(costs)
        derate *= DERATE_SHARE
    elif args.kind == "liberty" and args.bitkiln:
        correct_for_cells(costs)
        derate *= DERATE_SHARE
    write_tables(args, source, costs, derate)


if __name__ == "__main__":
    main()
