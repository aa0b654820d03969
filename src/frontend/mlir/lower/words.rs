//! The files that give a memory its first words, as `$readmemh` and `$readmemb` read them.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use num_bigint::BigUint;

use super::body::Lowering;
use crate::ir::{Memory, MemoryId, WordFile};
use crate::num::Bits;
use crate::source::{Diagnostic, Result, SourceFile};

impl Lowering<'_, '_> {
    /// Fills a memory from a file beside the design, or else in the working folder.
    pub(super) fn load_words(&mut self, id: MemoryId, path: &str, is_binary: bool) -> Result<()> {
        let beside = self.context.folder.join(path);
        let found = [&beside, Path::new(path)].into_iter().find(|candidate| candidate.is_file());
        let module = &mut self.builder.module;
        let (memory, notes) =
            (&module.memories[id], module.annotations.memories.entry(id).or_default());
        let Some(found) = found else {
            let message = format!(
                "`{}` is not there, so the Verilog reads it when it runs",
                path.escape_debug()
            );
            self.output.warnings.push(Diagnostic::warning(memory.span, message));
            notes.missing_file = Some(WordFile { path: path.to_owned(), is_binary });
            return Ok(());
        };
        let file = self.output.sources.load(found).map_err(|error| error.or_at(memory.span))?;
        let words = read_words(&file, memory, if is_binary { 2 } else { 16 })?;
        let work = words.len() as u64 * (1 + u64::from(memory.width / 256));
        Arc::make_mut(&mut notes.contents).extend(words);
        self.builder.charge(work);
        self.builder.check_size(self.limits)
    }
}

fn read_words(file: &SourceFile, memory: &Memory, radix: u32) -> Result<BTreeMap<u64, Bits>> {
    let (mut words, mut address, mut rest) = (BTreeMap::new(), 0, file.text.trim_start());
    while !rest.is_empty() {
        let start = file.text.len() - rest.len();
        let comment_end =
            [("//", "\n"), ("/*", "*/")].into_iter().find(|(open, _)| rest.starts_with(open));
        if let Some((_, close)) = comment_end {
            rest = rest[2..].split_once(close).map_or("", |(_, after)| after.trim_start());
            continue;
        }
        let ends =
            rest.char_indices().skip(1).find(|&(_, next)| next.is_whitespace() || next == '/');
        let (token, after) = rest.split_at(ends.map_or(rest.len(), |(end, _)| end));
        let fault = |message: String| file.error(start..start + token.len(), message);
        let number = |digits: &str, radix: u32| {
            let digits = digits.replace(['x', 'X', 'z', 'Z'], "0").replace('_', "");
            let parsed =
                BigUint::parse_bytes(digits.as_bytes(), radix).filter(|_| !digits.starts_with('+'));
            parsed.ok_or_else(|| fault(format!("expected a number in base {radix}")))
        };
        if let Some(digits) = token.strip_prefix('@') {
            address = u64::try_from(number(digits, 16)?).unwrap_or(u64::MAX);
        } else {
            let word = number(token, radix)?;
            if word.bits() > memory.width.into() {
                return Err(fault(format!(
                    "a word of `{}` has {} bits",
                    memory.name, memory.width
                )));
            }
            if address >= memory.depth {
                return Err(fault(format!("`{}` has only {} words", memory.name, memory.depth)));
            }
            words.insert(address, Bits::from_biguint(memory.width, &word));
            address += 1;
        }
        rest = after.trim_start();
    }
    Ok(words)
}
