//! The text of a cast, and of a device's whole table.

use std::fmt::Write;

use itertools::Itertools;

use super::request::{REGISTER_BYTES, Request, Shape};
use super::{CastOptions, Conversions, Plan};
use crate::num::float::{ElementType, Rounding};
use crate::source::{Error, Result, Sources};
use crate::tpc::backend::Machine;
use crate::tpc::ir::{Class, Code, Value};
use crate::tpc::isa::{Device, Program, Reg};

/// Where a whole program stores its result. It loads from address 0.
const SCALAR_RESULT: u32 = 0x10;
const VECTOR_RESULT: u32 = 0x1000;

const LEGEND: &str = "\
A cell gives each step, the mediator after it, and the count of instructions.
C: CONVERT. C-INT: CONVERT_INT32 and its like. R: a fix-up recipe.
Z: a zero extension without CONVERT. =: the same bits. -: none in this rounding mode.
";

/// Writes casts for one device.
pub(crate) struct Lister<'d> {
    device: &'d Device,
    machine: Machine<'d>,
    table: Conversions,
}

impl<'d> Lister<'d> {
    pub(crate) fn load(device: &'d Device, sources: &mut Sources) -> Result<Lister<'d>> {
        let table = Conversions::load(device, sources)?;
        Ok(Lister { device, machine: Machine::load(device, sources)?, table })
    }

    /// The listing of one cast. All that is not code is a comment, so it always assembles.
    pub(crate) fn cast(
        &self,
        from: ElementType,
        to: ElementType,
        options: &CastOptions,
    ) -> Result<String> {
        let request = &options.request(from, to);
        let plan = self.table.select(request).map_err(Error::new)?;
        let (program, places) =
            if options.is_whole_program { self.program(&plan)? } else { self.sequence(&plan)? };
        let mut comments = vec![format!("{}: {}", self.device.name(), title(request)), places];
        if let Shape::Vector { elements, output, .. } = request.shape {
            comments.push(format!("order: {}", output.describe(request.to, elements)));
        }
        if options.explains {
            comments.extend(plan.explanation());
        }
        let code = program.listing(self.device)?;
        Ok(comments.iter().map(|line| format!("// {line}\n")).join("") + &code)
    }

    /// The cast between the vendor's start and end of a program, and where its data is.
    pub(super) fn program(&self, plan: &Plan) -> Result<(Program, String)> {
        let (class, count) = input_registers(&plan.request);
        let (space, base) = match class {
            Class::Scalar => ("slm", SCALAR_RESULT),
            _ => ("vlm", VECTOR_RESULT),
        };
        let mut code = Code::default();
        let addresses = |start: u32| (start..).step_by(REGISTER_BYTES);
        let loads = addresses(0).take(count).map(|address| code.load_local(class, address));
        let inputs: Vec<Value> = loads.collect();
        for (address, value) in addresses(base).zip(plan.emit(&mut code, &inputs)) {
            code.store_local(address, value);
        }
        Ok((
            self.machine.compile_plain(code)?,
            format!("input: {space}:0; result: {space}:{base:#x}"),
        ))
    }

    /// The cast alone, and which registers its data is in.
    fn sequence(&self, plan: &Plan) -> Result<(Program, String)> {
        let (class, count) = input_registers(&plan.request);
        let mut code = Code::default();
        let inputs = code.new_values(class, count);
        let outputs = plan.emit(&mut code, &inputs);
        let sequence = self.machine.compile_sequence(code, &inputs, &outputs)?;
        let names = |registers: &[Reg]| registers.iter().join(", ");
        let places =
            format!("input: {}; result: {}", names(&sequence.inputs), names(&sequence.outputs));
        Ok((sequence.program, places))
    }

    /// The from/to table of scalar casts, of linear vector casts and of swizzled ones.
    pub(crate) fn tables(&self, rounding: Rounding) -> Result<String> {
        self.check_mode(rounding)?;
        let types = &self.table.types;
        let mut text =
            format!("# Casts on {}, rounding {rounding}\n\n{LEGEND}", self.device.name());
        for (name, shape) in SHAPES {
            let cell = |from, to| match self.table.select(&request(from, to, rounding, shape)) {
                _ if from == to => String::new(),
                Ok(plan) => plan.summary(),
                Err(_) => "-".to_owned(),
            };
            let row = |first: String, cells: Vec<String>| [vec![first], cells].concat();
            let mut rows =
                vec![row("from/to".to_owned(), types.iter().map(ToString::to_string).collect())];
            for &from in types {
                rows.push(row(from.to_string(), types.iter().map(|&to| cell(from, to)).collect()));
            }
            let _ = write!(text, "\n## {name}\n\n{}", markdown(&rows));
        }
        Ok(text)
    }

    /// Every sequence of the device. Each bundle has its number, and empty ones are left out.
    pub(crate) fn sequences(&self, rounding: Rounding) -> Result<String> {
        self.check_mode(rounding)?;
        let types = &self.table.types;
        let mut text = String::new();
        for (&from, &to) in types.iter().cartesian_product(types).filter(|(from, to)| from != to) {
            let requests = SHAPES.iter().map(|&(_, shape)| request(from, to, rounding, shape));
            for request in requests.dedup() {
                let _ = writeln!(text, "\n// {}", title(&request));
                let plan = match self.table.select(&request) {
                    Ok(plan) => plan,
                    Err(reason) => {
                        let _ = writeln!(text, "// {reason}");
                        continue;
                    }
                };
                let (program, places) = self.sequence(&plan)?;
                let _ = writeln!(text, "// {places}");
                for (number, bundle) in program.bundles().enumerate() {
                    if bundle.iter().next().is_some() {
                        let _ = writeln!(text, "{number:3}  {}", bundle.iter().format("; "));
                    }
                }
            }
        }
        Ok(text)
    }

    fn check_mode(&self, rounding: Rounding) -> Result<()> {
        let defined = &self.table.convert.rounding;
        if defined.contains(&rounding) {
            return Ok(());
        }
        Err(Error::new(format!(
            "rounding mode {rounding} is not defined on {}; the modes defined are: {}",
            self.device.name(),
            defined.iter().format(", ")
        )))
    }
}

pub(super) type ShapeOf = fn(ElementType, ElementType) -> Shape;

pub(super) const SHAPES: [(&str, ShapeOf); 3] = [
    ("Scalar", |_, _| Shape::Scalar),
    ("Vector, linear", Shape::linear),
    ("Vector, swizzled", Shape::swizzled),
];

/// A request in which the mode applies only if a float is involved.
pub(super) fn request(
    from: ElementType,
    to: ElementType,
    rounding: Rounding,
    shape: ShapeOf,
) -> Request {
    let rounding = if from.is_float() || to.is_float() { rounding } else { Rounding::default() };
    Request { from, to, rounding, shape: shape(from, to) }
}

fn input_registers(request: &Request) -> (Class, usize) {
    let class = if request.is_vector() { Class::Vector } else { Class::Scalar };
    (class, request.registers(request.pitch(request.from)))
}

fn title(request: &Request) -> String {
    let Request { from, to, rounding, shape } = *request;
    let mode = if request.involves_float() { format!(", {rounding}") } else { String::new() };
    match shape {
        Shape::Scalar => format!("{from} to {to}{mode}, scalar"),
        Shape::Vector { elements, .. } => {
            let order = if shape == Shape::linear(from, to) { "linear" } else { "swizzled" };
            format!("{from} to {to}{mode}, {elements} elements, {order}")
        }
    }
}

fn markdown(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let rule: Vec<String> = widths.iter().map(|&width| "-".repeat(width)).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}"));
        format!("| {} |\n", cells.format(" | "))
    };
    [&rows[0], &rule].into_iter().chain(&rows[1..]).map(line).collect()
}
