//! The functions that a kernel can call without declaring them, and their signatures.

use itertools::Itertools;

use super::dialect::Dialect;
use super::types::{self, Lanes, element_of};
use crate::c::extension::Signature;
use crate::c::tree::FunctionId;
use crate::c::types::Type;
use crate::source::{Error, Sources};
use crate::tpc::isa::Device;
use crate::tpc::kernel::{Intrinsic, Intrinsics};

pub(super) enum Builtin {
    /// A row of the device's table.
    Intrinsic(Box<Intrinsic>),
    /// A function of `targets/tpc-c`.
    Library(FunctionId),
    /// `as_T(x)` or `as_T(x, mode)`.
    As(Type),
    /// `convert_A_to_B(x, options)`.
    Convert(Type, Type),
    /// `to_bool64` and its kin, which change only the type.
    Mask(Type),
    /// The offset, in index register 0, or the size, in register 1.
    IndexSpace(u8),
    GenerateAddress,
}

impl Dialect<'_> {
    pub(super) fn library_function(&self, name: &str) -> Option<FunctionId> {
        self.library?
            .functions
            .iter()
            .find(|(_, function)| *function.name == *name)
            .map(|(id, _)| id)
    }

    /// A type in the name of a conversion, where the keywords of C count too.
    fn parse_type(&self, name: &str) -> Option<Type> {
        let element = match name {
            "float" => "f32",
            "int" => "i32",
            "short" => "i16",
            "char" => "i8",
            _ => {
                return self
                    .types
                    .named(name)
                    .filter(|ty| element_of(ty).is_some() || Lanes::of(ty).is_some());
            }
        };
        element.parse().ok().map(types::scalar)
    }

    pub(super) fn require_builtin(&self, written: &str) -> Result<Builtin, String> {
        let name = written.strip_prefix("__builtin_").unwrap_or(written);
        match self.look_up(name) {
            Some(found) => found.map_err(|fault| fault.message().to_owned()),
            None => Err(self.explain_missing(written, name)),
        }
    }

    /// The builtin with a name, which has no `__builtin_` in front.
    pub(super) fn look_up(&self, name: &str) -> Option<Result<Builtin, Error>> {
        let is_offered = !name.starts_with("cast_")
            || self.intrinsics.cast_builtins.iter().any(|builtin| builtin == name);
        let conversion = || {
            let (from, to) = name.strip_prefix("convert_")?.split_once("_to_")?;
            let (from, to) = (self.parse_type(from)?, self.parse_type(to)?);
            (count_elements(&from) == count_elements(&to)).then_some(Builtin::Convert(from, to))
        };
        let found = match name {
            "get_index_space_offset" => Some(Builtin::IndexSpace(0)),
            "get_index_space_size" => Some(Builtin::IndexSpace(1)),
            // The first tables had no row for it.
            "gen_addr" if self.intrinsics.find(name).is_none() => Some(Builtin::GenerateAddress),
            "from_bool64" | "from_bool128" => Some(Builtin::Mask(types::mask(256))),
            "to_bool64" | "to_bool128" => self.types.named(&name[3..]).map(Builtin::Mask),
            _ => (name.strip_prefix("as_").and_then(|ty| self.parse_type(ty)).map(Builtin::As))
                .or_else(conversion)
                .or_else(|| {
                    self.library_function(name).filter(|_| is_offered).map(Builtin::Library)
                }),
        };
        found
            .map(Ok)
            .or_else(|| Some(self.intrinsics.find(name)?.map(|row| Builtin::Intrinsic(row.into()))))
    }

    fn explain_missing(&self, written: &str, name: &str) -> String {
        let has_it = |device: &Device| {
            Intrinsics::load(device, &mut Sources::default()).is_ok_and(|table| {
                table.cast_builtins.iter().any(|builtin| builtin == name)
                    || table.find(name).is_some()
            })
        };
        let others = self
            .device
            .siblings()
            .iter()
            .filter(|device| has_it(device))
            .map(Device::name)
            .join(", ");
        if others.is_empty() {
            format!("`{written}` is not declared, and is no intrinsic that bitkiln has")
        } else {
            format!("`{written}` is not on {}; it is on {others}", self.device.name())
        }
    }

    /// The type to which an argument is converted: the parameter's, unless `given` passes as it is.
    fn parameter_type(&self, intrinsic: &Intrinsic, place: usize, given: Option<&Type>) -> Type {
        let declared = self.types.of_kind(intrinsic.parameters[place].kind);
        let Some(given) = given else { return declared };
        // An income may have the result's type, whichever type the row gives it.
        let is_like_result =
            intrinsic.income == Some(place) && *given == self.types.of_kind(intrinsic.result);
        let are_pointers = matches!((given, &declared), (Type::Pointer(_), Type::Pointer(_)));
        if is_like_result || are_pointers || are_equal_but_for_sign(given, &declared) {
            given.clone()
        } else {
            declared
        }
    }

    pub(super) fn signature(
        &self,
        name: &str,
        builtin: &Builtin,
        arguments: &[Type],
    ) -> Result<Signature, String> {
        let first = arguments.first().cloned().unwrap_or(Type::Void);
        let (parameters, required, result) = match builtin {
            Builtin::Intrinsic(intrinsic) => {
                let places = 0..intrinsic.parameters.len();
                let parameters =
                    places.map(|place| self.parameter_type(intrinsic, place, arguments.get(place)));
                (parameters.collect(), intrinsic.required, self.types.of_kind(intrinsic.result))
            }
            Builtin::Library(id) => {
                let Some(library) = self.library else {
                    unreachable!("the function was found there")
                };
                let parameters = library[*id]
                    .parameters
                    .iter()
                    .map(|&parameter| library[parameter].ty.clone())
                    .collect_vec();
                let required = parameters.len();
                (parameters, required, library[*id].result.clone())
            }
            Builtin::As(to) if self.as_type_keeps_bits => (vec![first], 1, to.clone()),
            Builtin::As(to)
                if arguments.is_empty() || count_elements(&first) == count_elements(to) =>
            {
                (vec![first, Type::INT], 1, to.clone())
            }
            Builtin::As(to) => {
                return Err(format!(
                    "`{name}` converts values, so `{first}` must have as many elements as `{to}`; \
                     to keep the bits, use reinterpret_cast or --as-type bits"
                ));
            }
            Builtin::Convert(from, to) => (vec![from.clone(), Type::INT], 1, to.clone()),
            Builtin::Mask(to) => (vec![to.clone()], 1, to.clone()),
            Builtin::IndexSpace(_) => (Vec::new(), 0, types::index()),
            Builtin::GenerateAddress => {
                (vec![types::index(), Type::INT], 2, Type::pointer_to(Type::Void, false))
            }
        };
        if !(required..=parameters.len()).contains(&arguments.len()) {
            let range = [required, parameters.len()].iter().dedup().join(" to ");
            return Err(format!("`{name}` takes {range} arguments, not {}", arguments.len()));
        }
        Ok(Signature { parameters: parameters[..arguments.len()].to_vec(), result })
    }
}

/// Whether both are vectors of as many integers of one size.
fn are_equal_but_for_sign(one: &Type, other: &Type) -> bool {
    let integers = |ty: &Type| Lanes::of(ty).filter(|lanes| !lanes.element.is_float());
    let both = integers(one).zip(integers(other));
    both.is_some_and(|(one, other)| {
        one.registers == other.registers && one.count() == other.count()
    })
}

/// The number of elements of a scalar or a vector.
fn count_elements(ty: &Type) -> Option<usize> {
    element_of(ty).map(|_| 1).or(Lanes::of(ty).map(Lanes::count))
}
