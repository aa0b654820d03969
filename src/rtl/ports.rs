//! The port list, with a comment on the layout of each port that is more than plain bits.

use itertools::Itertools;
use serde_json::{Value, json};

use super::interface::Interface;
use super::layout::Lines;
use super::view::range;
use crate::ir::{Direction, Module, Port, Shape};

/// A comment tells of no more fields than this, and of no deeper nesting.
const MOST_FIELDS: usize = 64;
const DEEPEST: u32 = 3;

pub(super) fn ports(module: &Module, interface: &Interface) -> Value {
    let ports = module.ports.iter().zip(&interface.ports).filter(|(port, _)| port.width > 0);
    let describe = |(port, name): (&Port, &String)| {
        let direction = if port.direction == Direction::Input { "input" } else { "output" };
        let mut variables = json!({ "name": name, "direction": direction, "width": port.width, "range": range(port.width) });
        let mut comment = Lines::default();
        if !matches!(port.shape, Shape::Bits(_) | Shape::Number { scale: 0, .. }) {
            let names =
                module.annotations.port_fields.get(&port.name).map_or(&[][..], Vec::as_slice);
            comment.comment(1, &format!("{}: {}", port.name, layout(&port.shape, names, 0)));
        }
        variables["comment"] = comment.into_text().into();
        variables
    };
    ports.map(describe).collect()
}

/// Such as `x [15:8] signed, y [7:0]`. The outermost struct's fields have these `names`.
fn layout(shape: &Shape, names: &[String], depth: u32) -> String {
    match shape {
        Shape::Bits(_) | Shape::Token | Shape::Number { signed: false, scale: 0, .. } => {
            String::new()
        }
        Shape::Number { scale: 0, .. } => "signed".to_owned(),
        Shape::Number { signed, scale, .. } => {
            format!("{}, {scale} fraction bits", if *signed { "signed" } else { "unsigned" })
        }
        Shape::Float32 => "IEEE 754 binary32".to_owned(),
        Shape::Float64 => "IEEE 754 binary64".to_owned(),
        _ if depth >= DEEPEST => String::new(),
        Shape::Array(element, count) => {
            let (width, inner) = (element.width(), nested_layout(element, names, depth));
            let place =
                if width == 1 { "[i]".to_owned() } else { format!("[{width}*i +: {width}]") };
            format!("{count} elements, with element i in {place}{inner}")
        }
        Shape::Tuple(fields) => {
            let mut low = shape.width();
            let describe = |(place, field): (usize, &Shape)| {
                let (high, name) =
                    (low, names.get(place).cloned().unwrap_or_else(|| format!(".{place}")));
                low -= field.width();
                let bits =
                    if high - low > 1 { format!("{}:{low}", high - 1) } else { low.to_string() };
                (high > low).then(|| format!("{name} [{bits}]{}", nested_layout(field, &[], depth)))
            };
            let more = (fields.len() > MOST_FIELDS).then(|| "and more".to_owned());
            fields.iter().enumerate().take(MOST_FIELDS).filter_map(describe).chain(more).join(", ")
        }
    }
}

fn nested_layout(shape: &Shape, names: &[String], depth: u32) -> String {
    let text = layout(shape, names, depth + 1);
    if text.is_empty() { text } else { format!(" ({text})") }
}
