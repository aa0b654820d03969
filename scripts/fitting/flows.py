"""Synthesis flows. Each takes the Verilog of a module `dut` and gives its shortest period and its area."""
from __future__ import annotations

import hashlib
import importlib.util
import json
import re
import subprocess
import sys
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path

PS_PER_GATE = 10


@dataclass
class Figures:
    period_ps: float
    logic_area: float
    register_area: float


def run(command: list[str], folder: Path) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, stdin=subprocess.DEVNULL, timeout=900)
    if done.returncode:
        raise SystemExit(f"{command[0]} failed:\n{(done.stdout + done.stderr)[-1500:]}")
    return done.stdout + done.stderr


def synthesise(folder: Path, steps: list[str]) -> list[str]:
    """Runs Yosys, from the `pyosys` package if that is installed. Returns the type of each cell."""
    (folder / "steps.ys").write_text("\n".join(["read_verilog -sv dut.sv", *steps, "write_json dut.json", ""]))
    if importlib.util.find_spec("pyosys"):
        program = "from pyosys import libyosys; libyosys.run_pass('script steps.ys', libyosys.Design())"
        run([sys.executable, "-c", program], folder)
    else:
        run(["yosys", "-q", "steps.ys"], folder)
    cells = json.loads((folder / "dut.json").read_text())["modules"]["dut"]["cells"]
    return [cell["type"] for cell in cells.values()]


@dataclass
class Flow:
    """A way to build a module whose clock is `clk`."""

    def build(self, folder: Path) -> Figures:
        raise NotImplementedError

    def identity(self) -> str:
        """All that the figures depend on, besides the Verilog."""
        return repr(self)

    def measure(self, verilog: str, cache: Path | None) -> Figures:
        entry = cache and cache / hashlib.sha256((self.identity() + verilog).encode()).hexdigest()
        if entry and entry.exists():
            return Figures(**json.loads(entry.read_text()))
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "dut.sv").write_text(verilog)
            figures = self.build(Path(folder))
        if entry:
            entry.parent.mkdir(parents=True, exist_ok=True)
            entry.write_text(json.dumps(asdict(figures)))
        return figures


@dataclass
class Gates(Flow):
    """Two-input gates and multiplexers, all of one size and one delay."""

    def build(self, folder: Path) -> Figures:
        cells = synthesise(folder, ["synth -flatten -noabc -top dut", "abc -g AND,NAND,OR,NOR,XOR,XNOR,ANDNOT,ORNOT,MUX",
                                    "opt_clean", "tee -o depth ltp -noff"])
        depth = int(re.findall(r"length=(-?\d+)", (folder / "depth").read_text())[0])
        registers = sum("DFF" in cell for cell in cells)
        return Figures(PS_PER_GATE * depth, len(cells) - registers, registers)


@dataclass
class Cells(Flow):
    """The cells of a Liberty file, mapped for speed, buffered and sized by ABC, and timed by OpenSTA."""

    liberty: Path
    driver: str | None
    """The cell that ABC takes to drive each register's output."""

    def identity(self) -> str:
        return f"{hashlib.sha256(self.liberty.read_bytes()).hexdigest()} {self.driver}"

    def build(self, folder: Path) -> Figures:
        library = self.liberty.read_text()
        (folder / "cells.lib").symlink_to(self.liberty.resolve())
        recipe = ["strash", "dch", "map -G 250", "topo", "buffer -c", "topo", "upsize -c", "dnsize -c"]
        (folder / "recipe.abc").write_text("\n".join(recipe) + "\n")
        (folder / "ends.abc").write_text(f"set_driving_cell {self.driver}\nset_load 5\n")
        ends = "-constr ends.abc" if self.driver else ""
        cells = synthesise(folder, ["synth -flatten -noabc -top dut", "dfflibmap -liberty cells.lib",
                                    f"abc -liberty cells.lib {ends} -script recipe.abc", "setundef -zero", "splitnets",
                                    "opt_clean -purge", "rename -hide w:*", "rename -enumerate",
                                    "write_verilog -noattr -noexpr -simple-lhs mapped.v"])
        mapped = folder / "mapped.v"
        mapped.write_text(mapped.read_text().replace(" signed ", " "))
        commands = ["read_liberty cells.lib", "read_verilog mapped.v", "link_design dut", "set_cmd_units -time ps",
                    "create_clock -name clk -period 1000000 [get_ports clk]", "report_checks -format end"]
        (folder / "time.tcl").write_text("\n".join(commands) + "\n")
        report = run(["sta", "-no_splash", "-no_init", "-exit", "time.tcl"], folder)
        slack = re.search(r"(-?[\d.]+)\s+\((?:MET|VIOLATED)\)", report)
        if not slack:
            raise SystemExit(f"OpenSTA timed no path:\n{report[-1500:]}")
        parts = re.split(r'\bcell\s*\(\s*"?(\w+)"?\s*\)', library)
        bodies = dict(zip(parts[1::2], parts[2::2]))
        areas = [0.0, 0.0]
        for name in set(cells) & set(bodies):
            area = re.search(r'\barea\s*:\s*"?([\d.]+)', bodies[name])
            areas[bool(re.search(r"\bff\s*\(", bodies[name]))] += cells.count(name) * float(area[1] if area else 0)
        return Figures(1000000 - float(slack[1]), *areas)


@dataclass
class Fpga(Flow):
    """An iCE40 HX8K or an ECP5 25F, placed and routed by nextpnr. Area is in look-up tables."""

    family: str

    def build(self, folder: Path) -> Figures:
        options = "-nobram" if self.family == "ice40" else "-nobram -nowidelut"
        cells = synthesise(folder, [f"synth_{self.family} {options} -top dut -run :check", "delete t:$scopeinfo",
                                    "blackbox =A:whitebox"])
        part = ["--hx8k", "--package", "ct256"] if self.family == "ice40" else ["--25k", "--package", "CABGA381"]
        log = run([f"nextpnr-{self.family}", *part, "--json", "dut.json", "--top", "dut", "--seed", "1",
                   "--timing-allow-fail"], folder)
        megahertz = float(re.findall(r"Max frequency.*: ([\d.]+) MHz", log)[-1])
        tables = sum("LUT4" in cell for cell in cells) + 2 * cells.count("CCU2C")
        registers = sum("FF" in cell for cell in cells)
        return Figures(1e6 / megahertz, max(tables, cells.count("SB_CARRY")), registers)
