//! Habana's Tensor Processor Core: device tables, assembler, conversions, kernels and simulator.
//!
//! Nothing here has run on TPC hardware.

pub(crate) mod asm;
pub(crate) mod backend;
pub(crate) mod cast;
pub(crate) mod ir;
pub(crate) mod isa;
pub(crate) mod kernel;
pub(crate) mod lang;
pub(crate) mod launch;
mod pattern;
mod rules;
pub(crate) mod sim;
pub(crate) mod timing;

use std::path::Path;

pub use cast::CastOptions;
pub use launch::{Launch, RunResult};
pub use sim::Tensor;

pub use crate::num::float::{ElementType, Rounding};
use crate::source::{Result, Sources};

/// A device, with its instruction set.
///
/// ```
/// let gaudi = bitkiln::tpc::Target::load("gaudi", None)?;
/// let code = gaudi.assemble("sum.s", "NOP; ADD.I32 S1, S2, 7")?;
/// assert_eq!(gaudi.disassemble(&code).trim(), "nop; add.i32 S1, S2, 0x7; nop; nop");
/// # Ok::<(), bitkiln::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Target(pub(crate) isa::Device);

impl Target {
    /// Loads a device by name. The tables in the folder `targets` override the built-in ones.
    pub fn load(name: &str, targets: Option<&Path>) -> Result<Target> {
        isa::Device::load(name, targets, &mut Sources::default()).map(Target)
    }

    /// The instruction bytes of a listing. Diagnostics call it `name`.
    pub fn assemble(&self, name: &str, listing: &str) -> Result<Vec<u8>> {
        let mut sources = Sources::default();
        let file = sources.add(name, listing)?;
        Ok(asm::assemble(&self.0, &file, false, &mut sources)?.code)
    }

    /// The listing of the cheapest exact conversion between two element types.
    ///
    /// ```
    /// use bitkiln::tpc::{CastOptions, ElementType, Target};
    ///
    /// let mut options = CastOptions::default();
    /// options.is_scalar = true;
    /// let listing = Target::load("gaudi", None)?.cast(ElementType::F32, ElementType::I8, &options)?;
    /// assert!(listing.contains("convert_int32"));
    /// # Ok::<(), bitkiln::Error>(())
    /// ```
    pub fn cast(
        &self,
        from: ElementType,
        to: ElementType,
        options: &CastOptions,
    ) -> Result<String> {
        let lister = cast::Lister::load(&self.0, &mut Sources::default())?;
        lister.cast(from, to, options)
    }

    /// Simulates a listing, such as [`Target::compile`] gives. Diagnostics call it `name`.
    ///
    /// ```
    /// use bitkiln::tpc::{ElementType, Launch, Target, Tensor};
    ///
    /// let gaudi = Target::load("gaudi", None)?;
    /// let listing = gaudi.compile("examples/tpc/leaky_relu.c", &Default::default())?;
    /// let tensor = Tensor::new(ElementType::F32, &[64], (-8f32).to_le_bytes().repeat(64))?;
    /// let mut launch = Launch::default();
    /// launch.tensors.extend([(0, tensor.clone()), (1, tensor)]);
    /// launch.arguments.push("0.25".into());
    /// let result = gaudi.simulate("leaky_relu.s", &listing, launch)?;
    /// assert_eq!(result.tensors[&1].bytes()[..4], (-2f32).to_le_bytes());
    /// # Ok::<(), bitkiln::Error>(())
    /// ```
    pub fn simulate(&self, name: &str, listing: &str, launch: Launch) -> Result<RunResult> {
        let mut sources = Sources::default();
        let file = sources.add(name, listing)?;
        launch.run(&self.0, &asm::assemble(&self.0, &file, false, &mut sources)?, None)
    }

    /// A listing that assembles to these bytes, whatever they are.
    pub fn disassemble(&self, code: &[u8]) -> String {
        asm::disassemble(&self.0, &asm::Object::of_code(code.to_vec()), false)
    }
}
