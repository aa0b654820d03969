//! Random well-typed XLS functions.

use std::fmt;

use itertools::Itertools;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

#[derive(Clone, PartialEq)]
enum Type {
    Bits(u32),
    Tuple(Vec<Type>),
    Array(Box<Type>, u32),
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Bits(width) => write!(f, "bits[{width}]"),
            Type::Tuple(members) => write!(f, "({})", members.iter().join(", ")),
            Type::Array(element, count) => write!(f, "{element}[{count}]"),
        }
    }
}

struct Generator {
    random: ChaCha8Rng,
    values: Vec<(String, Type)>,
    body: String,
    callees: String,
}

/// A package whose top function has about this many operations, and returns many of their values.
pub fn package(seed: u64, operations: usize) -> String {
    let mut generator = Generator {
        random: ChaCha8Rng::seed_from_u64(seed),
        values: Vec::new(),
        body: String::new(),
        callees: String::new(),
    };
    let parameters = [
        Type::Bits(8),
        Type::Bits(generator.pick(&[16, 33, 65])),
        Type::Bits(generator.width()),
        generator.any_type(2),
        generator.any_type(2),
    ];
    let signature = generator.parameters(&parameters);
    (0..operations).for_each(|_| generator.operation(true));
    let (names, types): (Vec<_>, Vec<_>) =
        generator.values.iter().rev().step_by(3).cloned().unzip();
    let Generator { callees, body, .. } = generator;
    format!(
        "{callees}top fn f({signature}) -> {} {{\n{body}  ret all = tuple({})\n}}\n",
        Type::Tuple(types),
        names.join(", ")
    )
}

impl Generator {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices.choose(&mut self.random).unwrap().clone()
    }

    fn width(&mut self) -> u32 {
        self.pick(&[0, 1, 1, 2, 3, 4, 5, 8, 8, 13, 16, 32, 33, 64, 65])
    }

    fn any_type(&mut self, depth: u32) -> Type {
        match self.random.random_range(0..if depth == 0 { 1 } else { 4 }) {
            2 => Type::Tuple(
                (0..self.random.random_range(0..3)).map(|_| self.any_type(depth - 1)).collect(),
            ),
            3 => Type::Array(Box::new(self.any_type(depth - 1)), self.random.random_range(1..6)),
            _ => Type::Bits(self.width()),
        }
    }

    fn parameters(&mut self, types: &[Type]) -> String {
        self.values =
            types.iter().enumerate().map(|(place, of)| (format!("p{place}"), of.clone())).collect();
        self.values.iter().map(|(name, of)| format!("{name}: {of}")).join(", ")
    }

    fn emit(&mut self, of: &Type, operation: String) -> String {
        let op = operation.split('(').next().unwrap();
        let separator = if self.random.random_ratio(1, 4) { "_" } else { "." };
        let name = format!("{op}{separator}{}", self.values.len());
        self.body += &format!("  {name}: {of} = {operation}\n");
        self.values.push((name.clone(), of.clone()));
        name
    }

    fn recent(&mut self, wanted: impl Fn(&Type) -> bool) -> Option<(String, Type)> {
        let reach = self.pick(&[3, 12, usize::MAX]);
        let found: Vec<_> =
            self.values.iter().rev().filter(|(_, of)| wanted(of)).take(reach).cloned().collect();
        found.choose(&mut self.random).cloned()
    }

    fn any_bits(&mut self) -> (String, u32) {
        // Mostly wide values, or comparisons would soon leave nothing but single bits.
        let least = self.pick(&[0, 2, 4, 4, 8]);
        match self.recent(|of| matches!(of, Type::Bits(width) if (least..100).contains(width))) {
            Some((name, Type::Bits(width))) => (name, width),
            _ => self.any_bits(),
        }
    }

    fn bits(&mut self, width: u32) -> String {
        self.value(&Type::Bits(width))
    }

    /// A value of a type: one that exists, a constant, or one made from others.
    fn value(&mut self, of: &Type) -> String {
        if let Some((name, _)) =
            self.recent(|other| other == of).filter(|_| self.random.random_ratio(2, 3))
        {
            return name;
        }
        let operation = match *of {
            Type::Tuple(ref members) => {
                format!("tuple({})", members.iter().map(|member| self.value(member)).join(", "))
            }
            Type::Array(ref element, count) => {
                format!("array({})", (0..count).map(|_| self.value(element)).join(", "))
            }
            Type::Bits(width) if self.random.random_ratio(1, 3) => {
                let (any, top) = (self.random.random(), 1 << (width.clamp(1, 128) - 1));
                let number: u128 = self.pick(&[0, 1, 3, 10, u128::MAX, top, top - 1, any]);
                format!(
                    "literal(value={})",
                    number & 1u128.checked_shl(width).unwrap_or(0).wrapping_sub(1)
                )
            }
            Type::Bits(width) => match self.any_bits() {
                (name, from) if from >= width => format!(
                    "bit_slice({name}, start={}, width={width})",
                    self.random.random_range(0..=from - width)
                ),
                (name, _) => {
                    format!("{}_ext({name}, new_bit_count={width})", self.pick(&["zero", "sign"]))
                }
            },
        };
        self.emit(of, operation)
    }

    fn operation(&mut self, may_call: bool) {
        let (of, operation) = match self.random.random_range(0..if may_call { 20 } else { 19 }) {
            0..12 => {
                let (width, operation) = self.on_bits();
                (Type::Bits(width), operation)
            }
            12..19 => self.on_any_type(),
            _ => self.call(),
        };
        self.emit(&of, operation);
    }

    fn on_bits(&mut self) -> (u32, String) {
        let ((a, width), (other, other_width), any_width) =
            (self.any_bits(), self.any_bits(), self.width());
        let b = self.bits(width);
        let mut op = |names: &'static str| self.pick(&names.split(' ').collect_vec());
        match op(
            "unary reduce binary binary binary compare multiply shift concat slice update encode decode one_hot",
        ) {
            "unary" => (width, format!("{}({a})", op("not neg reverse identity"))),
            "reduce" => (1, format!("{}_reduce({a})", op("and or xor"))),
            "binary" => (
                width,
                format!(
                    "{}({a}, {b})",
                    op("add add sub sub and or xor nand nor udiv sdiv umod smod")
                ),
            ),
            "compare" => (1, format!("{}({a}, {b})", op("eq ne ult ule ugt uge slt sle sgt sge"))),
            "multiply" => (any_width, format!("{}({a}, {other})", op("umul smul"))),
            "shift" => (width, format!("{}({a}, {other})", op("shll shrl shra"))),
            "concat" => (width + other_width, format!("concat({a}, {other})")),
            "slice" => (
                any_width.min(width),
                format!("dynamic_bit_slice({a}, {other}, width={})", any_width.min(width)),
            ),
            "update" => (width, format!("bit_slice_update({a}, {}, {other})", self.bits(4))),
            "encode" => (width.next_power_of_two().ilog2(), format!("encode({a})")),
            "decode" => (
                any_width.min(1 << width.min(7)),
                format!("decode({a}, width={})", any_width.min(1 << width.min(7))),
            ),
            _ => (width + 1, format!("one_hot({a}, lsb_prio={})", op("true false"))),
        }
    }

    fn on_any_type(&mut self) -> (Type, String) {
        let ((a, of), count) = (self.recent(|_| true).unwrap(), self.random.random_range(1..7));
        let index_width = self.pick(&[1, 2, 3, 8]);
        let index = self.bits(index_width);
        let array = Type::Array(Box::new(of.clone()), count);
        let is_small = of.to_string().matches('[').count() < 3;
        let cases = |generator: &mut Self| (0..count).map(|_| generator.value(&of)).join(", ");
        match (self.random.random_range(0..9), &of) {
            (0..4, Type::Tuple(members)) if !members.is_empty() => {
                let place = self.random.random_range(0..members.len());
                (members[place].clone(), format!("tuple_index({a}, index={place})"))
            }
            (0..2, Type::Array(element, _)) => {
                ((**element).clone(), format!("array_index({a}, indices=[{index}])"))
            }
            (2, Type::Array(element, _)) => (
                Type::Array(element.clone(), count),
                format!("array_slice({a}, {index}, width={count})"),
            ),
            (0 | 1, _) => {
                (of.clone(), format!("array_index({}, indices=[{index}])", self.value(&array)))
            }
            (3, _) if is_small => (
                array.clone(),
                format!("array_update({}, {a}, indices=[{index}])", self.value(&array)),
            ),
            (4, _) => {
                (of.clone(), format!("one_hot_sel({}, cases=[{}])", self.bits(count), cases(self)))
            }
            (5, _) => (
                of.clone(),
                format!("priority_sel({}, cases=[{}], default={a})", self.bits(count), cases(self)),
            ),
            (6, _) => (Type::Bits(1), format!("eq({a}, {})", self.value(&of))),
            (7, _) => {
                (of.clone(), format!("sel({}, cases=[{}], default={a})", self.bits(3), cases(self)))
            }
            _ => (of.clone(), format!("sel({}, cases=[{a}, {}])", self.bits(1), self.value(&of))),
        }
    }

    fn call(&mut self) -> (Type, String) {
        let ((a, width), kind) = (self.any_bits(), self.random.random_range(0..3));
        let (of, name) = (Type::Bits(width), format!("callee{}", self.callees.len()));
        let outer = (std::mem::take(&mut self.values), std::mem::take(&mut self.body));
        let signature = self.parameters(&[Type::Bits(4), of.clone()][usize::from(kind > 0)..]);
        self.emit(&Type::Bits(3), "literal(value=5)".to_owned());
        (0..3).for_each(|_| self.operation(false));
        let result = self.value(&of);
        self.callees +=
            &format!("fn {name}({signature}) -> {of} {{\n{}  ret {result}\n}}\n", self.body);
        (self.values, self.body) = outer;
        let array = Type::Array(Box::new(of.clone()), 2);
        match kind {
            0 => (of, format!("counted_for({a}, trip_count=3, stride=2, body={name})")),
            1 => (of, format!("invoke({a}, to_apply={name})")),
            _ => (array.clone(), format!("map({}, to_apply={name})", self.value(&array))),
        }
    }
}
