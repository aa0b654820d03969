//! What a statement evaluates to.

use std::rc::Rc;

use itertools::Either;

use crate::ir::Node;

/// A longer aggregate is a tree with this many children at each level.
const FAN_OUT: usize = 32;

#[derive(Clone)]
pub(super) enum Value {
    Bits(Node),
    /// In a proc, with the step that it follows.
    Token(Option<usize>),
    Aggregate(Elements),
}

/// The elements of a tuple or an array. A copy with one element changed shares all but one path of
/// the tree, so a loop that fills an array is not quadratic. Equal lengths have equal trees.
#[derive(Clone, Default)]
pub(super) struct Elements {
    length: u32,
    /// The elements if they are few. Otherwise aggregates, each with a run of them.
    pub(super) children: Rc<[Value]>,
}

impl Value {
    pub(super) fn node(&self) -> Node {
        match self {
            Value::Bits(node) => *node,
            _ => unreachable!("the type checker found this to be bits"),
        }
    }

    pub(super) fn elements(&self) -> &Elements {
        match self {
            Value::Aggregate(elements) => elements,
            _ => unreachable!("the type checker found this to be an aggregate"),
        }
    }

    /// The step that a token follows.
    pub(super) fn step(&self) -> Option<usize> {
        if let Value::Token(step) = self { *step } else { None }
    }

    /// The empty tuple.
    pub(super) fn unit() -> Value {
        Value::Aggregate(Elements::default())
    }
}

impl FromIterator<Value> for Value {
    /// The aggregate of some elements.
    fn from_iter<I: IntoIterator<Item = Value>>(elements: I) -> Value {
        let elements: Rc<[Value]> = elements.into_iter().collect();
        let length = elements.len() as u32;
        let children = match run_length(elements.len()) {
            1 => elements,
            run => elements.chunks(run).map(|run| run.iter().cloned().collect::<Value>()).collect(),
        };
        Value::Aggregate(Elements { length, children })
    }
}

/// How many of this many elements each child holds.
fn run_length(length: usize) -> usize {
    FAN_OUT.pow((length.max(2) - 1).ilog(FAN_OUT))
}

impl Elements {
    pub(super) fn len(&self) -> usize {
        self.length as usize
    }

    pub(super) fn get(&self, index: usize) -> &Value {
        match run_length(self.len()) {
            1 => &self.children[index],
            run => self.children[index / run].elements().get(index % run),
        }
    }

    pub(super) fn iter(&self) -> impl DoubleEndedIterator<Item = &Value> + ExactSizeIterator {
        if self.len() <= FAN_OUT {
            Either::Left(self.children.iter())
        } else {
            Either::Right((0..self.len()).map(|index| self.get(index)))
        }
    }

    /// A copy with one element replaced.
    pub(super) fn with_element(&self, index: usize, element: Value) -> Value {
        let run = run_length(self.len());
        let mut children = self.children.to_vec();
        let child = &mut children[index / run];
        *child =
            if run == 1 { element } else { child.elements().with_element(index % run, element) };
        self.with_children(children.into())
    }

    /// An aggregate of the same length, from children of the same shapes.
    pub(super) fn with_children(&self, children: Rc<[Value]>) -> Value {
        Value::Aggregate(Elements { length: self.length, children })
    }
}
