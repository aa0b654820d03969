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
pub(crate) mod sim;
pub(crate) mod timing;

use std::path::Path;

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

    /// A listing that assembles to these bytes, whatever they are.
    pub fn disassemble(&self, code: &[u8]) -> String {
        asm::disassemble(&self.0, &asm::Object::of_code(code.to_vec()), false)
    }
}
