//! Swizzle elimination: chooses the element order on each side of each cast.
//!
//! A CONVERT that changes the element size interleaves the elements, and putting them back in
//! order takes several PACK, UNPACK and MOV_DG. Element-wise work does not care about the order.
//!
//! A *tuple* is the registers that together hold one vector, such as the halves of a `float128`.
//! Starting from each cast, the pass walks back through ops that treat every register of a tuple
//! alike, lane by lane, and through the joins of loops and branches. What it reaches is a *region*.
//! If anything else writes or reads one of its registers, the order there is observed and stays
//! linear. Regions that are not observed take the order that makes the casts around them cheapest.

use cranelift_entity::SecondaryMap;
use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::casts::{CastOp, Casts, PlanKey};
use crate::num::float::ElementType;
use crate::source::Result;
use crate::tpc::cast::{Order, Request, Shape};
use crate::tpc::ir::{Arg, Code, Kind, Op, Value, Values};

/// A cast that changes the element size and promises linear order.
struct Boundary {
    position: usize,
    request: Request,
    elements: usize,
    /// The tuple on each side, while its order may be free. An input whose elements are all equal
    /// has none, since it is in every order at once.
    input: Option<usize>,
    output: Option<usize>,
}

struct Tuple {
    values: Values,
    bytes: usize,
    /// Union-find: another tuple of the same region, or this one.
    parent: usize,
    is_observed: bool,
}

struct Regions<'c> {
    code: &'c Code,
    ops: &'c [Op],
    /// For each op, the number of control ops before it.
    runs: Vec<usize>,
    writers: SecondaryMap<Value, SmallVec<[usize; 2]>>,
    /// The reads of each value that no region has accounted for.
    other_reads: SecondaryMap<Value, i64>,
    /// The size of the pattern that a value repeats in every lane.
    periods: SecondaryMap<Value, Option<usize>>,
    tuples: Vec<Tuple>,
    known: FxHashMap<Values, usize>,
    owners: SecondaryMap<Value, Option<usize>>,
    visited: FxHashSet<usize>,
}

/// The plan to use instead of the linear one, by the position of the cast.
pub(super) fn choose_orders(code: &Code, casts: &mut Casts) -> Result<FxHashMap<usize, usize>> {
    let mut regions = Regions::new(code);
    let mut boundaries = find_boundaries(&mut regions, casts);
    regions.grow(&boundaries.iter().filter_map(|boundary| boundary.output).collect());
    for boundary in &mut boundaries {
        boundary.input = boundary.input.filter(|&tuple| !regions.is_observed(tuple));
        boundary.output = boundary.output.filter(|&tuple| !regions.is_observed(tuple));
    }
    // Free regions that a cast links take one order, so that this cast needs no reordering.
    for boundary in &boundaries {
        if let Some((input, output)) = boundary.input.zip(boundary.output) {
            regions.unite(input, output);
        }
    }
    let mut components: IndexMap<usize, Vec<&Boundary>> = IndexMap::new();
    for boundary in &boundaries {
        if let Some(tuple) = boundary.input.or(boundary.output) {
            components.entry(regions.root(tuple)).or_default().push(boundary);
        }
    }
    let mut chosen = FxHashMap::default();
    for members in components.values() {
        let positions = members.iter().map(|boundary| boundary.position);
        chosen.extend(positions.zip(choose_cheapest_plans(members, casts)?));
    }
    Ok(chosen)
}

fn find_boundaries(regions: &mut Regions, casts: &Casts) -> Vec<Boundary> {
    let mut boundaries = Vec::new();
    let ops = regions.ops;
    for (position, op) in ops.iter().enumerate().filter(|(_, op)| op.lane_bytes.is_none()) {
        let Some(CastOp { number, outputs, inputs }) = CastOp::of(op) else { continue };
        if let Some((&PlanKey { request, is_linear: true }, _)) = casts.plans.get_index(number)
            && let Shape::Vector { elements, .. } = request.shape
        {
            let input = regions.note_read(inputs, request.from.bytes());
            let output = Some(regions.intern_tuple(outputs, request.to.bytes()));
            boundaries.push(Boundary { position, request, elements, input, output });
        }
    }
    boundaries
}

/// A plan for each cast around some linked regions, in the order that takes the fewest instructions.
fn choose_cheapest_plans(members: &[&Boundary], casts: &mut Casts) -> Result<Vec<usize>> {
    let types = members.iter().flat_map(|boundary| [boundary.request.from, boundary.request.to]);
    let mut candidates = Vec::new();
    for order in std::iter::once(None).chain(types.map(Order::linear).unique().map(Some)) {
        let keys = members
            .iter()
            .map(|boundary| PlanKey { request: boundary.in_order(order), is_linear: true });
        candidates.push(keys.map(|key| casts.intern(key)).collect::<Result<Vec<_>>>()?);
    }
    let cost = |plans: &Vec<usize>| -> usize {
        plans.iter().map(|&plan| casts.plans[plan].instructions()).sum()
    };
    Ok(candidates.into_iter().min_by_key(cost).unwrap_or_default())
}

impl Boundary {
    /// The request if the free sides take `order`, or stay linear.
    fn in_order(&self, order: Option<Order>) -> Request {
        let pick = |side: Option<usize>, element: ElementType| {
            side.and(order).unwrap_or(Order::linear(element))
        };
        let (input, output) =
            (pick(self.input, self.request.from), pick(self.output, self.request.to));
        Request { shape: Shape::Vector { elements: self.elements, input, output }, ..self.request }
    }
}

impl<'c> Regions<'c> {
    fn new(code: &'c Code) -> Self {
        let ops = code.ops().as_slice();
        let mut this = Regions {
            code,
            ops,
            runs: Vec::with_capacity(ops.len()),
            writers: SecondaryMap::new(),
            other_reads: SecondaryMap::new(),
            periods: SecondaryMap::new(),
            tuples: Vec::new(),
            known: FxHashMap::default(),
            owners: SecondaryMap::new(),
            visited: FxHashSet::default(),
        };
        let mut run = 0;
        for (position, op) in ops.iter().enumerate() {
            run += usize::from(op.is_control());
            this.runs.push(run);
            op.reads().for_each(|value| this.other_reads[value] += 1);
            let mut vectors = op.reads().filter(|&value| code.class(value).is_vector());
            let period = op.lane_bytes.filter(|_| op.is_pure()).and_then(|bytes| {
                vectors.try_fold(usize::from(bytes), |most, value| {
                    Some(most.max(this.periods[value]?))
                })
            });
            for value in op.writes() {
                this.writers[value].push(position);
                this.periods[value] = period;
            }
        }
        this
    }

    fn intern_tuple(&mut self, values: &Values, bytes: usize) -> usize {
        if let Some(&tuple) = self.known.get(values) {
            self.tuples[tuple].is_observed |= self.tuples[tuple].bytes != bytes;
            return tuple;
        }
        let tuple = self.tuples.len();
        self.known.insert(values.clone(), tuple);
        self.tuples.push(Tuple {
            values: values.clone(),
            bytes,
            parent: tuple,
            is_observed: false,
        });
        for &value in values {
            // A register that is part of two different vectors cannot follow the order of both.
            if let Some(other) = self.owners[value].replace(tuple) {
                self.tuples[other].is_observed = true;
                self.tuples[tuple].is_observed = true;
            }
        }
        tuple
    }

    /// Accounts for a read of a tuple. One whose elements are all equal has any order.
    fn note_read(&mut self, values: &Values, bytes: usize) -> Option<usize> {
        if values.iter().all_equal()
            && self.periods[values[0]].is_some_and(|period| period <= bytes)
        {
            return None;
        }
        values.iter().for_each(|&value| self.other_reads[value] -= 1);
        Some(self.intern_tuple(values, bytes))
    }

    /// Follows each tuple back to the ops that write it, and then marks the observed regions.
    fn grow(&mut self, cast_results: &FxHashSet<usize>) {
        let mut next = 0;
        while next < self.tuples.len() {
            if !cast_results.contains(&next) && self.follow_writers(next).is_none() {
                self.tuples[next].is_observed = true;
            }
            next += 1;
        }
        for tuple in 0..self.tuples.len() {
            let Tuple { values, is_observed, .. } = &self.tuples[tuple];
            if *is_observed || values.iter().any(|&value| self.other_reads[value] != 0) {
                let root = self.root(tuple);
                self.tuples[root].is_observed = true;
            }
        }
    }

    /// Adds the operands of a tuple's writers to its region. Fails unless the writers are alike.
    fn follow_writers(&mut self, tuple: usize) -> Option<()> {
        let (values, bytes) = (self.tuples[tuple].values.clone(), self.tuples[tuple].bytes);
        let count = values
            .iter()
            .map(|&value| self.writers[value].len())
            .all_equal_value()
            .ok()
            .filter(|&count| count > 0)?;
        for nth in 0..count {
            let positions: SmallVec<[usize; 4]> =
                values.iter().map(|&value| self.writers[value][nth]).collect();
            let ops: SmallVec<[&Op; 4]> =
                positions.iter().map(|&position| &self.ops[position]).collect();
            let is_lanewise = match ops[0].kind {
                Kind::Copy => positions.iter().map(|&position| self.runs[position]).all_equal(),
                _ => ops
                    .iter()
                    .all(|op| op.lane_bytes.is_some_and(|size| usize::from(size) <= bytes)),
            };
            let is_same_result = ops
                .iter()
                .zip(&values)
                .map(|(op, &value)| op.writes().position(|result| result == value))
                .all_equal();
            if !is_lanewise || !is_same_result || !ops.iter().all(|op| self.are_alike(ops[0], op)) {
                return None;
            }
            if !self.visited.insert(positions[0]) {
                continue;
            }
            let mut members = Vec::new();
            for column in columns(ops.iter().map(|op| op.writes().collect())) {
                members.push(self.intern_tuple(&column, bytes));
            }
            for column in columns(ops.iter().map(|op| op.reads().collect())) {
                if self.code.class(column[0]).is_vector() {
                    members.extend(self.note_read(&column, bytes));
                }
            }
            members.into_iter().for_each(|member| self.unite(tuple, member));
        }
        Some(())
    }

    /// Whether two ops differ only in their vector registers.
    fn are_alike(&self, one: &Op, other: &Op) -> bool {
        let is_same_shape = |(a, b): (&Arg, &Arg)| match (a, b) {
            (Arg::Read(a), Arg::Read(b)) | (Arg::Write(a), Arg::Write(b)) => a.len() == b.len(),
            (Arg::Update { new: a, .. }, Arg::Update { new: b, .. }) => a.len() == b.len(),
            _ => a == b,
        };
        let is_vector = |value| self.code.class(value).is_vector();
        one.operation == other.operation
            && one.kind == other.kind
            && one.predicate.map(|predicate| predicate.is_negated)
                == other.predicate.map(|predicate| predicate.is_negated)
            && one.args.len() == other.args.len()
            && one.args.iter().zip(&other.args).all(is_same_shape)
            && one.reads().zip(other.reads()).all(|(a, b)| a == b || is_vector(a) && is_vector(b))
    }

    fn root(&mut self, mut tuple: usize) -> usize {
        while self.tuples[tuple].parent != tuple {
            self.tuples[tuple].parent = self.tuples[self.tuples[tuple].parent].parent;
            tuple = self.tuples[tuple].parent;
        }
        tuple
    }

    fn unite(&mut self, one: usize, other: usize) {
        let (one, other) = (self.root(one), self.root(other));
        self.tuples[one.max(other)].parent = one.min(other);
    }

    fn is_observed(&mut self, tuple: usize) -> bool {
        let root = self.root(tuple);
        self.tuples[root].is_observed
    }
}

/// The values in the same place of each of several lists.
fn columns(rows: impl Iterator<Item = Vec<Value>>) -> Vec<Values> {
    let rows: Vec<_> = rows.collect();
    (0..rows[0].len()).map(|column| rows.iter().map(|row| row[column]).collect()).collect()
}
