//! The parameters of a kernel, which the vendor's metadata only counts.
//!
//! A listing has them in a comment on its first line, which the vendor's assembler passes over, and
//! an object in a section of its own.

use std::fmt;

use itertools::Itertools;

use crate::num::float::ElementType;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ParameterType {
    /// With the type of its elements, if the kernel always names the same.
    Tensor(Option<ElementType>),
    Scalar(ElementType),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Parameter {
    pub name: String,
    pub ty: ParameterType,
}

impl Parameter {
    pub(crate) fn is_tensor(&self) -> bool {
        matches!(self.ty, ParameterType::Tensor(_))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Parameters(pub Vec<Parameter>);

impl Parameters {
    pub(crate) const COMMENT: &str = "// bitkiln parameters:";
    pub(crate) const SECTION: &str = ".bitkiln.parameters";

    /// Reads a list such as `tensor f32 in, tensor out, f32 scale`.
    pub(crate) fn parse(text: &str) -> Option<Parameters> {
        let parameter = |text: &str| {
            let (ty, name) = match *text.split_whitespace().collect_vec() {
                ["tensor", name] => (ParameterType::Tensor(None), name),
                ["tensor", element, name] => {
                    (ParameterType::Tensor(Some(element.parse().ok()?)), name)
                }
                [element, name] => (ParameterType::Scalar(element.parse().ok()?), name),
                _ => return None,
            };
            Some(Parameter { name: name.to_owned(), ty })
        };
        text.trim().split_terminator(',').map(parameter).collect::<Option<_>>().map(Parameters)
    }
}

impl fmt::Display for Parameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let each = self.0.iter().map(|Parameter { name, ty }| match ty {
            ParameterType::Tensor(None) => format!("tensor {name}"),
            ParameterType::Tensor(Some(element)) => format!("tensor {element} {name}"),
            ParameterType::Scalar(element) => format!("{element} {name}"),
        });
        write!(f, "{}", each.format(", "))
    }
}
