//! Dijkstra's search for the cheapest chain of steps.
//!
//! A node is a type, a layout and what is known about the values. Searching all three at once
//! lets a conversion fall on whichever side of a PACK or UNPACK has fewer registers.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use super::exact::{Fault, Held};
use super::request::{Request, Shape};
use super::step::{Action, Cost, Form, Step};
use super::table::{Conversions, Family, Reach};
use crate::num::float::ElementType;

const PITCHES: [usize; 3] = [1, 2, 4];

/// The cheapest exact path.
pub(super) fn find_cheapest<'t>(
    table: &'t Conversions,
    request: &Request,
) -> Option<Vec<Step<'t>>> {
    Search::new(table, request, Paths::Exact).next().map(|(steps, _)| steps)
}

/// For each fault, the cheapest path with it, if that comes before the cheapest exact path.
pub(super) fn list_rejected<'t>(
    table: &'t Conversions,
    request: &Request,
) -> impl Iterator<Item = (Vec<Step<'t>>, Fault)> {
    Search::new(table, request, Paths::All).map_while(|(steps, fault)| Some((steps, fault?)))
}

#[derive(Clone, Copy)]
struct Node<'t> {
    form: Form,
    held: Held,
    /// The node before, and the step from it.
    reached: Option<(usize, Step<'t>)>,
}

/// Which paths a search follows.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Paths {
    Exact,
    All,
}

/// Yields the paths to the goal, cheapest first.
struct Search<'t> {
    table: &'t Conversions,
    request: Request,
    goal: Form,
    paths: Paths,
    nodes: Vec<Node<'t>>,
    /// Of equal costs, the node found first wins.
    queue: BinaryHeap<Reverse<(Cost, usize)>>,
    settled: FxHashSet<(Form, Held)>,
}

impl<'t> Iterator for Search<'t> {
    type Item = (Vec<Step<'t>>, Option<Fault>);

    fn next(&mut self) -> Option<Self::Item> {
        while let Some(Reverse((cost, index))) = self.queue.pop() {
            let Node { form, held, .. } = self.nodes[index];
            if !self.settled.insert((form, held)) {
                continue;
            }
            if form == self.goal {
                return Some((self.path_to(index), held.fault()));
            }
            for step in self.steps_from(form, held) {
                let held = self.held_after(held, &step);
                let wanted = self.paths == Paths::All || held.fault().is_none();
                if wanted && !self.settled.contains(&(step.to, held)) {
                    let cost = cost + step.cost(self.table, &self.request);
                    self.queue.push(Reverse((cost, self.nodes.len())));
                    self.nodes.push(Node { form: step.to, held, reached: Some((index, step)) });
                }
            }
        }
        None
    }
}

impl<'t> Search<'t> {
    fn new(table: &'t Conversions, request: &Request, paths: Paths) -> Search<'t> {
        let (first_home, last_home) = match request.shape {
            Shape::Scalar => (0, 0),
            Shape::Vector { input, output, .. } => (input.home, output.home),
        };
        let least = request.pitch(ElementType::U8);
        let form = |element, home: usize| Form {
            element,
            pitch: request.pitch(element),
            home: home.max(least),
        };
        let start = form(request.from, first_home);
        Search {
            table,
            request: *request,
            goal: form(request.to, last_home),
            paths,
            nodes: vec![Node { form: start, held: Held::source(request.from), reached: None }],
            queue: BinaryHeap::from([Reverse((Cost::default(), 0))]),
            settled: FxHashSet::default(),
        }
    }

    fn path_to(&self, index: usize) -> Vec<Step<'t>> {
        let back = |&(before, _): &(usize, Step<'t>)| self.nodes[before].reached;
        let links = std::iter::successors(self.nodes[index].reached, back);
        let mut steps: Vec<_> = links.map(|(_, step)| step).collect();
        steps.reverse();
        steps
    }

    fn held_after(&self, held: Held, step: &Step) -> Held {
        match step.action {
            Action::Recipe(recipe)
                if held.fault().is_none() && !recipe.defines(self.request.rounding) =>
            {
                Held::Wrong(Fault::Mode(recipe.from, recipe.to))
            }
            _ if step.converts() => held.after_conversion(step.to.element, &self.request),
            _ => held,
        }
    }

    fn steps_from(&self, from: Form, held: Held) -> Vec<Step<'t>> {
        let mut steps = Vec::new();
        let arrived = from.element == self.request.to;
        let others = self.table.types.iter().filter(|&&next| !arrived && next != from.element);
        for &element in others.chain([&from.element]) {
            for pitch in PITCHES.into_iter().filter(|&pitch| pitch >= self.request.pitch(element)) {
                let to = Form { element, pitch, home: from.home };
                let action = if element == from.element {
                    move_lanes(from, to)
                } else {
                    self.list_conversions(from, to, held)
                };
                steps.extend(action.into_iter().map(|action| Step { action, from, to }));
                if from.home != self.goal.home {
                    let to = Form { home: self.goal.home, ..to };
                    steps.extend(
                        reorder(from, to, held).into_iter().chain(self.spread_all(from, to)),
                    );
                }
            }
        }
        steps
    }

    fn spread_all(&self, from: Form, to: Form) -> Option<Step<'t>> {
        let step = Step { action: Action::SpreadAll, from, to };
        let is_plain = |form: Form| form.pitch == form.home && form.pitch == form.element.bytes();
        let fits = to.pitch > from.pitch && step.ratio() <= self.table.unpack_lanes;
        let exists = self.table.convert.has(Reach::AllLanes, from.element, to.element)
            && !self.table.writes_first_register_only(from.element, to.element);
        // Four UNPACKs over zeros take more instructions, but nothing waits for a CONVERT.
        let Request { from: first, to: last, .. } = self.request;
        let is_slower =
            step.ratio() == 4 && !first.is_signed() && !first.is_float() && !last.is_float();
        (!is_slower && is_plain(from) && is_plain(to) && fits && exists).then_some(step)
    }

    /// The ways to change the type and keep the order, in order of preference.
    fn list_conversions(&self, from: Form, to: Form, held: Held) -> Vec<Action<'t>> {
        let (source, target) = (from.element, to.element);
        let same_pitch = from.pitch == to.pitch;
        let (dense_source, dense_target) =
            (from.pitch == source.bytes(), to.pitch == target.bytes());
        let one_lane = same_pitch || (to.pitch < from.pitch && dense_source);
        // Widening in place can use `all_lanes` too, and drop all but the first register.
        let widens_in_place = same_pitch && target.bytes() > source.bytes();
        let all_lanes = self.request.is_vector()
            && dense_target
            && (dense_source || widens_in_place)
            && !self.table.writes_first_register_only(source, target);

        let reach = if self.request.is_vector() { Reach::OneLane } else { Reach::Scalar };
        let mut actions = Vec::new();
        for family in [Family::ConvertInt, Family::Convert] {
            let direct = self.table.direct(family);
            if one_lane && direct.has(reach, source, target) {
                actions.push(Action::Convert(family));
            }
            if all_lanes && direct.has(Reach::AllLanes, source, target) {
                actions.push(Action::ConvertAll(family));
            }
        }
        let integers = !source.is_float() && !target.is_float();
        if same_pitch && integers && target.bytes() <= source.bytes() && held.fits(target) {
            actions.push(Action::Relabel);
        }
        if same_pitch && zero_extends(from, to, held) {
            actions.push(Action::ZeroExtend);
        }
        if dense_source && dense_target && zero_extends(from, to, held) {
            actions.push(Action::Split);
        }
        let recipes = self.table.recipes.iter();
        let recipes =
            recipes.filter(|recipe| same_pitch && (recipe.from, recipe.to) == (source, target));
        actions.extend(recipes.map(Action::Recipe));
        actions
    }
}

fn zero_extends(from: Form, to: Form, held: Held) -> bool {
    let integers = !from.element.is_float() && !to.element.is_float();
    integers && to.element.bytes() > from.element.bytes() && held.is_non_negative()
}

fn move_lanes<'t>(from: Form, to: Form) -> Vec<Action<'t>> {
    match to.pitch.cmp(&from.pitch) {
        std::cmp::Ordering::Greater => vec![Action::Split],
        std::cmp::Ordering::Less => vec![Action::Merge],
        std::cmp::Ordering::Equal => Vec::new(),
    }
}

/// The step that changes the order, if there is one between these forms.
fn reorder<'t>(from: Form, to: Form, held: Held) -> Option<Step<'t>> {
    let in_order = from.pitch == from.home && to.pitch == to.home;
    let same_type = from.element == to.element;
    // UNPACK into a cleared register is a zero extension.
    let extends = from.pitch == from.element.bytes() && zero_extends(from, to, held);
    let action = if in_order && to.pitch > from.pitch && (same_type || extends) {
        Action::Spread
    } else if in_order && same_type {
        Action::Gather
    } else if same_type && from.pitch == to.pitch && from.pitch >= from.home.max(to.home) {
        Action::Slices
    } else {
        return None;
    };
    Some(Step { action, from, to })
}
