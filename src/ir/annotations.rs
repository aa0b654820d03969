//! What a module carries besides hardware. None of it names a node, so a rewrite copies it whole.

use std::collections::BTreeMap;
use std::sync::Arc;

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;

use super::{InstanceId, MemoryId, Task, TaskId};
use crate::num::Bits;

#[derive(Clone, Debug, Default)]
pub(crate) struct Annotations {
    /// Stands above the module, a comment for each line.
    pub(crate) comment: String,
    /// The field names of each struct port, by the port's name, for the comment on its layout.
    pub(crate) port_fields: FxHashMap<String, Vec<String>>,
    /// What goes between `(*` and `*)` on the module.
    pub(crate) attributes: String,
    /// Verilog text that must come before the module, such as the definitions of its macros.
    pub(crate) preamble: Vec<Arc<str>>,
    pub(crate) placement: Placement,
    pub(crate) tasks: PrimaryMap<TaskId, Arc<Task>>,
    pub(crate) memories: FxHashMap<MemoryId, MemoryNotes>,
    pub(crate) instances: FxHashMap<InstanceId, InstanceNotes>,
    /// Whether the `RANDOMIZE_*` macros give its state random start values.
    pub(crate) is_randomized: bool,
    /// An external module that only stands for a value which verbatim text drives. Its instances
    /// are not emitted, but the signals of their outputs are.
    pub(crate) stands_for_text: Option<SignalKind>,
    /// On the top module: further files of the design.
    pub(crate) side_files: Vec<SideFile>,
    /// On the top module: CIRCT's lowering options.
    pub(crate) lowering: LoweringOptions,
}

/// How Verilog-2005 must declare a signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum SignalKind {
    Net,
    Variable,
}

/// Where something goes when each module has a file of its own.
#[derive(Clone, Debug, Default)]
pub(crate) struct Placement {
    /// A file, or a folder with a final `/`; empty for the default.
    pub(crate) path: String,
    /// Whether it stays out of `filelist.f`.
    pub(crate) is_unlisted: bool,
    /// Further lists that name the file.
    pub(crate) lists: Vec<String>,
}

impl Placement {
    pub(crate) fn is_verilog(&self) -> bool {
        [".sv", ".v"].iter().any(|extension| self.path.ends_with(extension))
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct SideFile {
    pub(crate) placement: Placement,
    pub(crate) text: String,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct MemoryNotes {
    /// The words that it starts with, by address.
    pub(crate) contents: Arc<BTreeMap<u64, Bits>>,
    /// A file of words that was not there to read, which is left to `$readmemh` or `$readmemb`.
    pub(crate) missing_file: Option<WordFile>,
    pub(crate) attributes: String,
}

#[derive(Clone, Debug)]
pub(crate) struct WordFile {
    pub(crate) path: String,
    pub(crate) is_binary: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct InstanceNotes {
    /// Whether it only watches the design, and so is left out of synthesis.
    pub(crate) is_bound: bool,
    /// The side file that holds its `bind` statement.
    pub(crate) bind_file: Option<String>,
    /// The `` `ifdef``s around it.
    pub(crate) guards: Vec<super::Guard>,
    pub(crate) attributes: String,
}

/// Those of CIRCT's lowering options that change the output.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LoweringOptions {
    pub(crate) line_length: Option<usize>,
    pub(crate) avoids_always_comb: bool,
    pub(crate) labels_assertions: bool,
    pub(crate) has_case_insensitive_keywords: bool,
}

/// Options that ask for what the output does anyway, or for a look that templates decide.
const WITHOUT_EFFECT: &str = "alwaysEmitBeginEnd disallowClockedAssertions disallowDeclAssignments \
    disallowExpressionInliningInPorts disallowLocalVariables disallowMuxInlining \
    disallowPackedArrays disallowPackedStructAssignments disallowPortDeclSharing emitBindComments \
    emitReplicatedOpsToHeader emitVerilogLocations emitWireInPorts explicitBitcast \
    exprInEventControl fixUpEmptyModules locationInfoStyle maximumNumberOfTermsPerExpression \
    mitigateVivadoArrayIndexConstPropBug omitVersionComment printDebugInfo wireSpillingHeuristic \
    wireSpillingNamehintTermLimit";

impl LoweringOptions {
    /// Takes one option, such as `emittedLineLength=90`. The error says what is wrong with it.
    pub(crate) fn set(&mut self, option: &str) -> Result<(), String> {
        let (name, value) = option.trim().split_once('=').unwrap_or((option.trim(), ""));
        match name {
            "noAlwaysComb" => self.avoids_always_comb = true,
            "verifLabels" => self.labels_assertions = true,
            "caseInsensitiveKeywords" => self.has_case_insensitive_keywords = true,
            "emittedLineLength" => {
                let length = value.parse::<u32>();
                let length = length.map_err(|_| format!("`{name}` needs a number"))?;
                self.line_length = Some(length as usize);
            }
            _ if name.is_empty() || WITHOUT_EFFECT.split(' ').any(|known| known == name) => {}
            _ => return Err(format!("there is no lowering option `{}`", name.escape_debug())),
        }
        Ok(())
    }
}
