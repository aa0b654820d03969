//! The typing rules of arrays and structs.

use super::Rule;
use crate::frontend::mlir::kind::Kind;
use crate::frontend::mlir::syntax::Operand;
use crate::frontend::mlir::types::Type;
use crate::source::Result;

impl Rule<'_, '_> {
    pub(super) fn aggregate(&self, stated: Type) -> Result<Type> {
        let (types, operands) = (self.types, self.operands);
        let array_of = |element: Type, count: u64| match types.array(stated) {
            Some((its, length)) if its == element && u64::from(length) == count => Ok(stated),
            _ => {
                let (element, stated) = (types.show(element), types.show(stated));
                self.fail(format!("the result is !hw.array<{count}x{element}>, not {stated}"))
            }
        };
        match (self.operation.kind, operands) {
            (Kind::ArrayCreate, [first, ..]) => {
                operands.iter().try_for_each(|&operand| self.expect_type(operand, first.ty))?;
                array_of(first.ty, operands.len() as u64)
            }
            (Kind::ArrayConcat, &[first, ..]) => {
                let (element, _) = self.array(first)?;
                let length = |&part: &Operand| match self.array(part)? {
                    (its, length) if its == element => Ok(u64::from(length)),
                    _ => self.wrong(part, &format!("an array of {}", types.show(element))),
                };
                array_of(element, operands.iter().map(length).sum::<Result<_>>()?)
            }
            (Kind::ArrayGet | Kind::ArraySlice, &[array, index]) => {
                let (element, count) = self.array(array)?;
                self.index(index, count.into())?;
                match self.operation.kind {
                    Kind::ArrayGet => Ok(element),
                    _ => array_of(
                        element,
                        types.array(stated).map_or(1, |array| array.1).min(count).into(),
                    ),
                }
            }
            (Kind::ArrayInject, &[array, index, value]) => {
                let (element, count) = self.array(array)?;
                self.index(index, count.into())?;
                self.expect_type(value, element).map(|()| array.ty)
            }
            (Kind::StructCreate, _) => match types.fields(stated) {
                Some(fields) if fields.len() == operands.len() => operands
                    .iter()
                    .zip(fields)
                    .try_for_each(|(&operand, field)| self.expect_type(operand, field.1))
                    .map(|()| stated),
                _ => self.fail(format!(
                    "{} operands do not make {}",
                    operands.len(),
                    types.show(stated)
                )),
            },
            (Kind::StructExtract, &[whole]) => self.field(whole),
            (Kind::StructInject, &[whole, value]) => {
                self.expect_type(value, self.field(whole)?).map(|()| whole.ty)
            }
            _ => self.fail(format!("{} operands do not fit this op", operands.len())),
        }
    }
}
