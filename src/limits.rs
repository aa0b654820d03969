//! Bounds on what an input may ask for, so that a small file cannot take unbounded time or memory.

use crate::source::{Error, Result, Span};

/// The limits of one compilation. Each is a `--max-…` flag on the command line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Bits in one value, aggregates included.
    pub width: u64,
    /// Depth of nested types, expressions, statements, includes and calls.
    pub nesting: u64,
    /// Iterations of one unrolled loop.
    pub unroll: u64,
    /// Tokens that macros and includes may produce, and calls that may be inlined.
    pub expansion: u64,
    /// Operations built for one design, those that fold away included.
    pub nodes: u64,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits {
            width: 1 << 22,
            nesting: 1000,
            unroll: 1 << 20,
            expansion: 1 << 22,
            nodes: 1 << 24,
        }
    }
}

/// No flag raises the width past this, so that the sum of a few widths fits in a `u32`.
const WIDTH_CEILING: u64 = 1 << 28;

impl Limits {
    /// Checks a width, and returns it in the netlist's type.
    #[inline]
    pub(crate) fn check_width(&self, bits: u64, span: Span) -> Result<u32> {
        let limit = self.width.min(WIDTH_CEILING);
        check(bits, limit, span, "width", || format!("a value of {bits} bits"))?;
        Ok(bits as u32)
    }

    pub(crate) fn check_nesting(&self, depth: usize, span: Span) -> Result<()> {
        check(depth as u64, self.nesting, span, "nesting", || "the depth of nesting".into())
    }

    pub(crate) fn check_unroll(&self, trips: u64, span: Span) -> Result<()> {
        check(trips, self.unroll, span, "unroll", || format!("a loop of {trips} iterations"))
    }

    pub(crate) fn check_expansion(&self, count: u64, span: Span) -> Result<()> {
        check(count, self.expansion, span, "expansion", || {
            "the expansion of macros or calls".into()
        })
    }

    #[inline]
    pub(crate) fn check_nodes(&self, count: u64, span: Span) -> Result<()> {
        // Node ids and operand lists are 32 bits wide.
        check(count, self.nodes.min(1 << 29), span, "nodes", || "the number of operations".into())
    }
}

#[inline]
fn check(amount: u64, limit: u64, span: Span, flag: &str, what: impl Fn() -> String) -> Result<()> {
    if amount <= limit { Ok(()) } else { Err(over_limit(limit, span, flag, &what)) }
}

#[cold]
fn over_limit(limit: u64, span: Span, flag: &str, what: &dyn Fn() -> String) -> Error {
    Error::at(span, format!("{} is over the limit of {limit} (--max-{flag})", what()))
}

/// Runs one level of a recursive descent, on a fresh stack if this one is nearly used up.
pub(crate) fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 8 << 20, level)
}
