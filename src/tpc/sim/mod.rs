//! The simulator: decodes assembled bytes and executes them, a bundle a cycle.
//!
//! Results are committed at the end of their bundle. That is what the exposed pipeline gives to any
//! program that waits for its results, and a program that does not wait is stopped with an error.

mod hazards;
mod issue;
mod memory;
mod model;
mod npy;
mod ops;
mod profile;
mod program;
mod registers;
mod run;
mod step;
mod strays;

use std::collections::BTreeMap;

pub(crate) use self::memory::Space;
pub use self::memory::Tensor;
use self::memory::{Memory, pad_dimensions};
use self::model::Model;
pub(crate) use self::npy::NpyLayout;
use self::program::Program;
use self::registers::{DIMENSIONS, Registers, Value};
pub(crate) use self::run::Trace;
use self::run::{Finished, LOOP_COUNTERS, Run, Setup};
use crate::source::{Diagnostic, Error, Result, Sources};
use crate::tpc::isa::{Device, Reg, RegFile};
use crate::tpc::timing::Timing;

/// Enough for tensors of some hundred megabytes, and reached in seconds by a loop that never ends.
pub(crate) const DEFAULT_CYCLE_LIMIT: u64 = 20_000_000;

/// One core and its memories. The memories outlast a run; the registers do not.
pub(crate) struct Simulator<'d> {
    device: &'d Device,
    timing: Timing,
    model: Model,
    memory: Memory,
    index_offset: [u32; DIMENSIONS],
    index_space: [u32; DIMENSIONS],
    arguments: Vec<u32>,
    seed: u64,
    cycle_limit: u64,
    checks_rules: bool,
}

/// What a run that halted has to tell.
pub(crate) struct Report {
    pub cycles: u64,
    /// A table of the use of each slot, loop by loop.
    pub profile: String,
    pub warning: Option<Diagnostic>,
}

impl<'d> Simulator<'d> {
    pub(crate) fn new(device: &'d Device, sources: &mut Sources) -> Result<Self> {
        let model = Model::load(device, sources)?;
        Ok(Simulator {
            device,
            timing: Timing::load(device, sources)?,
            memory: Memory::new(&model),
            model,
            index_offset: [0; DIMENSIONS],
            index_space: [1; DIMENSIONS],
            arguments: Vec::new(),
            seed: 0,
            cycle_limit: DEFAULT_CYCLE_LIMIT,
            checks_rules: true,
        })
    }

    pub(crate) fn write_memory(&mut self, space: Space, address: u32, bytes: &[u8]) -> Result<()> {
        self.memory
            .local_mut(space, address, bytes.len())
            .map_err(Error::new)?
            .copy_from_slice(bytes);
        Ok(())
    }

    pub(crate) fn read_memory(&self, space: Space, address: u32, bytes: usize) -> Result<&[u8]> {
        self.memory.local(space, address, bytes).map_err(Error::new)
    }

    pub(crate) fn set_tensor(&mut self, number: u8, tensor: Tensor) -> Result<()> {
        let count = self.model.descriptors.count;
        if number >= count {
            let device = self.device.name();
            return Err(Error::new(format!(
                "there is no tensor {number}: {device} has {count}, numbered from 0"
            )));
        }
        self.memory.tensors.insert(number, tensor);
        Ok(())
    }

    pub(crate) fn into_tensors(self) -> BTreeMap<u8, Tensor> {
        self.memory.tensors
    }

    /// The size of the index space, from dimension 0; the rest are 1.
    pub(crate) fn set_index_space(&mut self, sizes: &[u32]) -> Result<()> {
        self.index_space = pad_dimensions(sizes, 1, "the index space")?;
        Ok(())
    }

    /// Where this core's part of the index space starts, from dimension 0; the rest are 0.
    pub(crate) fn set_index_offset(&mut self, offsets: &[u32]) -> Result<()> {
        self.index_offset = pad_dimensions(offsets, 0, "the index space")?;
        Ok(())
    }

    /// The bits of the scalar parameters, which go to S0 and up.
    pub(crate) fn set_arguments(&mut self, arguments: &[u32]) -> Result<()> {
        let most = usize::from(first_loop_counter(self.device));
        if arguments.len() > most {
            return Err(Error::new(format!(
                "a kernel has at most {most} scalar arguments, not {}",
                arguments.len()
            )));
        }
        self.arguments = arguments.to_vec();
        Ok(())
    }

    /// Seeds stochastic rounding.
    pub(crate) fn set_seed(&mut self, seed: u64) {
        self.seed = seed;
    }

    pub(crate) fn set_cycle_limit(&mut self, cycles: u64) {
        self.cycle_limit = cycles;
    }

    /// Lets a program run that breaks the rules of the hardware.
    pub(crate) fn ignore_rules(&mut self) {
        self.checks_rules = false;
    }

    /// Runs `code` to its `halt`.
    pub(crate) fn run(&mut self, code: &[u8], trace: Option<Trace<'_>>) -> Result<Report> {
        let mut registers = Registers::new();
        registers.set(Reg::i(0), Value::of_words(&self.index_offset));
        registers.set(Reg::i(1), Value::of_words(&self.index_space));
        for (index, &bits) in (0..).zip(&self.arguments) {
            registers.set(Reg::s(index), Value::of_words(&[bits]));
        }
        self.memory.reset_settings(&self.model);
        let program = Program::decode(self.device, &self.model, code);
        let setup = Setup {
            program: &program,
            model: &self.model,
            timing: &self.timing,
            first_counter: first_loop_counter(self.device),
            seed: self.seed,
            cycle_limit: self.cycle_limit,
            checks_rules: self.checks_rules,
        };
        let Finished { cycles, counts, warning } =
            Run::new(setup, &mut self.memory, registers).run_to_halt(trace)?;
        Ok(Report { cycles, profile: profile::tabulate(&program, &counts), warning })
    }
}

fn first_loop_counter(device: &Device) -> u8 {
    device.registers(RegFile::S).saturating_sub(LOOP_COUNTERS)
}
