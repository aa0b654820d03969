//! Calls, which are inlined, and loops, which are unrolled.

use super::context::Lowering;
use super::value::Value;
use crate::frontend::xls::package::FunctionId;
use crate::ir::Node;
use crate::limits::with_stack;
use crate::num::Bits;
use crate::source::Result;

/// The most results of calls that one module keeps.
const REMEMBERED_CALLS: usize = 1 << 16;

impl Lowering<'_> {
    pub(super) fn inline_call<'v>(
        &mut self,
        callee: FunctionId,
        arguments: impl IntoIterator<Item = &'v Value>,
    ) -> Result<Value> {
        let (function, (span, stem)) = (&self.package.functions[callee], self.builder.origin());
        self.calls += 1;
        self.limits.check_expansion(self.calls, span)?;
        self.charge(function.statements.len() as u64 / 4)?;
        let result =
            with_stack(|| self.lower_body(function, arguments.into_iter().cloned().collect()))?;
        self.builder.at_label(span, stem);
        Ok(result)
    }

    /// A call whose result is remembered if its arguments are bits and it has no effect. DSLX's
    /// recursive functions make the same call many times over.
    pub(super) fn inline_call_cached(
        &mut self,
        callee: FunctionId,
        arguments: &[&Value],
    ) -> Result<Value> {
        let nodes = arguments
            .iter()
            .map(|argument| matches!(argument, Value::Bits(_)).then(|| argument.node()));
        // In an iteration that never runs, a call's checks leave no sign.
        let Some(nodes) =
            nodes.collect::<Option<Vec<Node>>>().filter(|_| self.is_running.is_none())
        else {
            return self.inline_call(callee, arguments.iter().copied());
        };
        let key = (callee, nodes);
        if let Some(known) = self.results.get(&key) {
            return Ok(known.clone());
        }
        let checks = self.builder.module.checks.len();
        let result = self.inline_call(callee, arguments.iter().copied())?;
        if self.builder.module.checks.len() == checks && self.results.len() < REMEMBERED_CALLS {
            self.results.insert(key, result.clone());
        }
        Ok(result)
    }

    fn index_width(&self, body: FunctionId) -> u32 {
        self.package.functions[body]
            .parameters()
            .next()
            .map_or(0, |index| self.package.types.width(index.of_type))
    }

    pub(super) fn unroll_counted_for(
        &mut self,
        body: FunctionId,
        trips: u64,
        stride: i64,
        operands: &[&Value],
    ) -> Result<Value> {
        let width = self.index_width(body);
        let (mut carried, mut index) = (operands[0].clone(), Bits::zero(width));
        let stride = Bits::from_i64(width, stride);
        for _ in 0..trips {
            let position = Value::Bits(self.builder.constant(index.clone()));
            carried = self.inline_call(
                body,
                [&position, &carried].into_iter().chain(operands[1..].iter().copied()),
            )?;
            index = index.add(&stride);
        }
        Ok(carried)
    }

    /// Unrolls as many iterations as the trip count can ask for, each taking effect if it does.
    pub(super) fn unroll_dynamic_for(
        &mut self,
        body: FunctionId,
        operands: &[&Value],
    ) -> Result<Value> {
        let (trips, stride, width) =
            (operands[1].node(), operands[2].node(), self.index_width(body));
        let greatest = self
            .builder
            .as_constant(trips)
            .cloned()
            .unwrap_or_else(|| Bits::ones(self.builder.width(trips)));
        let most = greatest.to_u64().unwrap_or(u64::MAX);
        self.limits.check_unroll(most, self.builder.origin().0)?;
        // XLS runs until the index is `trips * stride`, so with no stride it does not run at all.
        let has_stride = self.builder.any(stride);
        let outer = self.is_running;
        let may_run = outer.map_or(has_stride, |outer| self.builder.and(outer, has_stride));
        let stride = self.builder.resize(stride, width, true);
        let mut carried = operands[0].clone();
        for done in 0..most {
            let count = self.builder.literal(width, done);
            let index = Value::Bits(self.builder.mul(stride, count));
            let has_ended = self.builder.is_below(trips, done + 1);
            let goes_on = self.builder.not(has_ended);
            let runs = self.builder.and(may_run, goes_on);
            self.is_running = Some(runs);
            let next = self.inline_call(
                body,
                [&index, &carried].into_iter().chain(operands[3..].iter().copied()),
            )?;
            carried = self.mux(runs, &next, &carried)?;
        }
        self.is_running = outer;
        Ok(carried)
    }
}
