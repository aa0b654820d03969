//! Bits, ranges and concatenations of the HLS types, read and written.

use std::rc::Rc;

use smallvec::smallvec;

use super::bounds::constant_difference;
use super::cell::{Cell, Value};
use super::context::{BitRange, INDEX_WIDTH, Location, Lowering, Part};
use super::layout::{Leaf, bits_of};
use super::memory::Purpose;
use crate::c::tree::{ExprId, ExprKind};
use crate::c::types::Type;
use crate::ir::Node;
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

/// Some bits, and a mask with a one for each that counts.
struct Masked {
    bits: Node,
    mask: Node,
}

/// The bits that an expression of `width` bits really has: a range may have fewer than its type.
fn natural_width(location: &Location, width: u32) -> Option<u32> {
    match location {
        Location::Object(_) => Some(width),
        Location::Bits {
            range: BitRange::Fixed { length, .. } | BitRange::Moving { length, .. },
            ..
        } => Some(*length),
        Location::Bits { range: BitRange::Varying { .. }, .. } => None,
        Location::Concat([high, low]) => Some(high.width + low.width),
    }
}

impl Lowering<'_> {
    /// What an expression that can be assigned to names: an object, or bits of some.
    pub(super) fn locate(&mut self, id: ExprId) -> Result<Rc<Location>> {
        let (unit, span) = (self.unit, self.blame(self.unit[id].span));
        self.location_depth += 1;
        self.rules.limits.check_nesting(self.location_depth, span)?;
        let location = with_stack(|| {
            Ok(Rc::new(match unit[id].kind {
                ExprKind::BitRange { base, high, low } => {
                    let (width, base) = (bits_of(&unit[base].ty), self.locate(base)?);
                    let (high, low) = (
                        high.map(|high| self.lower_index(high)).transpose()?,
                        self.lower_index(low)?,
                    );
                    let range = match high {
                        Some(high) => self.range_between(high, low, width, span)?,
                        None => self.range_from(low, bits_of(&unit[id].ty), width, span)?,
                    };
                    Location::Bits { base, width, range }
                }
                ExprKind::Concat(high, low) => {
                    Location::Concat([self.locate_part(high)?, self.locate_part(low)?])
                }
                _ => Location::Object(self.lower_place(id)?),
            }))
        });
        self.location_depth -= 1;
        location
    }

    fn locate_part(&mut self, id: ExprId) -> Result<Part> {
        let location = self.locate(id)?;
        let width = natural_width(&location, bits_of(&self.unit[id].ty));
        let width = width.ok_or_else(|| {
            Error::at(self.blame(self.unit[id].span), "here a range needs a constant length")
        })?;
        Ok(Part { location, width })
    }

    /// The bits of a number, without the zeros that pad a range to its type.
    pub(super) fn lower_bit_string(&mut self, id: ExprId) -> Result<Node> {
        if !matches!(self.unit[id].kind, ExprKind::BitRange { .. } | ExprKind::Concat(..)) {
            return self.lower_scalar(id);
        }
        let Part { location, width } = self.locate_part(id)?;
        self.read_bits(&location, width, self.blame(self.unit[id].span))
    }

    fn require_inside(&mut self, low: Node, positions: u32, width: u32, span: Span) -> Result<()> {
        let is_within = self.builder.is_below(low, positions.into());
        let is_outside = self.builder.not(is_within);
        self.fault_if(is_outside, span, || {
            format!("this reaches outside the {width} bits of its number")
        })
    }

    fn range_from(&mut self, low: Node, length: u32, width: u32, span: Span) -> Result<BitRange> {
        let positions = (width + 1).saturating_sub(length);
        self.require_inside(low, positions, width, span)?;
        Ok(match self.known_index(low) {
            Some(low) if (0..positions.into()).contains(&low) => {
                BitRange::Fixed { low: low as u32, length, is_reversed: false }
            }
            _ => {
                BitRange::Moving { low: self.short_position(low, width), length: length.min(width) }
            }
        })
    }

    fn range_between(&mut self, high: Node, low: Node, width: u32, span: Span) -> Result<BitRange> {
        let known = self
            .known_index(high)
            .zip(self.known_index(low))
            .map(|(high, low)| high.saturating_sub(low));
        let difference = known
            .or_else(|| constant_difference(&self.builder.module, high, low, width.ilog2() + 2));
        let length =
            difference.map(|difference| difference.unsigned_abs().min(width.into()) as u32 + 1);
        match (difference, length) {
            (Some(0..), Some(length)) => return self.range_from(low, length, width, span),
            (Some(_), Some(length)) => {
                if let BitRange::Fixed { low, .. } = self.range_from(high, length, width, span)? {
                    return Ok(BitRange::Fixed { low, length, is_reversed: true });
                }
            }
            _ => {}
        }
        self.require_inside(high, width, width, span)?;
        self.require_inside(low, width, width, span)?;
        let [high, low] = [high, low].map(|end| self.short_position(end, width));
        let mut is_reversed = self.builder.ult(high, low);
        if self.is_impossible_here(is_reversed) {
            is_reversed = self.builder.zeros(1);
        }
        let (high, low) =
            (self.builder.mux(is_reversed, low, high), self.builder.mux(is_reversed, high, low));
        let (apart, one) =
            (self.builder.sub(high, low), self.builder.literal(self.builder.width(low), 1));
        Ok(BitRange::Varying { low, length: self.builder.add(apart, one), is_reversed })
    }

    /// The low bits of a position, enough for any up to `width` itself.
    fn short_position(&mut self, position: Node, width: u32) -> Node {
        self.builder.slice(position, 0, (width.ilog2() + 1).min(INDEX_WIDTH))
    }

    /// The low `length` bits of a value, reversed if asked, and the mask that covers them.
    fn cut_to_length(&mut self, value: Node, length: Node, is_reversed: Node) -> Masked {
        let width = self.builder.width(value);
        let (ones, all) = (
            self.builder.ones(width),
            self.builder.literal(self.builder.width(length), width.into()),
        );
        let (spare, reversed) = (self.builder.sub(all, length), self.reverse(value, 1));
        let (mask, reversed) = (self.builder.shr(ones, spare), self.builder.shr(reversed, spare));
        let forward = self.builder.and(value, mask);
        Masked { bits: self.builder.mux(is_reversed, reversed, forward), mask }
    }

    pub(super) fn load_location(
        &mut self,
        location: &Location,
        ty: &Type,
        span: Span,
    ) -> Result<Value> {
        match *location {
            Location::Object(pointer) => self.load(pointer, ty, span),
            _ => Ok(smallvec![Cell::Bits(self.read_bits(location, bits_of(ty), span)?)]),
        }
    }

    /// The bits at a location, padded with zeros or cut to `wanted`.
    fn read_bits(&mut self, location: &Location, wanted: u32, span: Span) -> Result<Node> {
        let bits = with_stack(|| match *location {
            Location::Object(_) => self.read_fixed(location, wanted, Leaf::bits(0, wanted), span),
            Location::Concat([ref high, ref low]) => {
                let parts = [
                    self.read_bits(&high.location, high.width, span)?,
                    self.read_bits(&low.location, low.width, span)?,
                ];
                Ok(self.builder.concat(&parts))
            }
            Location::Bits {
                ref base,
                width,
                range: BitRange::Fixed { low, length, is_reversed },
            } => {
                let bits = self.read_fixed(base, width, Leaf::bits(low.into(), length), span)?;
                Ok(if is_reversed { self.reverse(bits, 1) } else { bits })
            }
            Location::Bits { ref base, width, range: BitRange::Moving { low, length } } => {
                let whole = self.read_bits(base, width, span)?;
                let shifted = self.builder.shr(whole, low);
                Ok(self.builder.slice(shifted, 0, length))
            }
            Location::Bits {
                ref base,
                width,
                range: BitRange::Varying { low, length, is_reversed },
            } => {
                let whole = self.read_bits(base, width, span)?;
                let shifted = self.builder.shr(whole, low);
                Ok(self.cut_to_length(shifted, length, is_reversed).bits)
            }
        })?;
        Ok(self.builder.resize(bits, wanted, false))
    }

    /// Reads only these bits, so that the rest of a port may be unwritten.
    fn read_fixed(&mut self, base: &Location, width: u32, part: Leaf, span: Span) -> Result<Node> {
        if let Location::Object(pointer) = *base {
            let cell = self.load_leaves(pointer, &[part], Purpose::Use, span)?[0];
            return Ok(self.split_cell(cell, part.width).bits);
        }
        let whole = self.read_bits(base, width, span)?;
        Ok(self.builder.slice(whole, part.offset as u32, part.width))
    }

    /// Stores a value, and returns what the location then holds.
    pub(super) fn store_location(
        &mut self,
        location: &Location,
        ty: &Type,
        value: Value,
        span: Span,
    ) -> Result<Value> {
        if let Location::Object(pointer) = *location {
            return self.store(pointer, ty, &value, span).map(|()| value);
        }
        let (width, cell) = (bits_of(ty), value.first().copied().unwrap_or_default());
        let bits = self.split_cell(cell, width).bits;
        self.write_bits(location, bits, span)?;
        let kept =
            self.builder.resize(bits, natural_width(location, width).unwrap_or(width), false);
        Ok(smallvec![Cell::Bits(self.builder.resize(kept, width, false))])
    }

    fn write_bits(&mut self, location: &Location, bits: Node, span: Span) -> Result<()> {
        let (base, width, range) = match *location {
            Location::Object(pointer) => {
                return self.store_leaves(
                    pointer,
                    &[Leaf::bits(0, self.builder.width(bits))],
                    &[Cell::Bits(bits)],
                    span,
                );
            }
            Location::Concat([ref high, ref low]) => {
                let bits = self.builder.resize(bits, high.width + low.width, false);
                let (above, below) = (
                    self.builder.slice(bits, low.width, high.width),
                    self.builder.slice(bits, 0, low.width),
                );
                return with_stack(|| {
                    self.write_bits(&high.location, above, span)
                        .and_then(|()| self.write_bits(&low.location, below, span))
                });
            }
            Location::Bits { ref base, width, range } => (&**base, width, range),
        };
        let (low, bits, mask) = match range {
            BitRange::Fixed { low, length, is_reversed } => {
                let bits = self.builder.resize(bits, length, false);
                let bits = if is_reversed { self.reverse(bits, 1) } else { bits };
                if let Location::Object(pointer) = *base {
                    return self.store_leaves(
                        pointer,
                        &[Leaf::bits(low.into(), length)],
                        &[Cell::Bits(bits)],
                        span,
                    );
                }
                (self.builder.literal(INDEX_WIDTH, low.into()), bits, self.builder.ones(length))
            }
            BitRange::Moving { low, length } => {
                (low, self.builder.resize(bits, length, false), self.builder.ones(length))
            }
            BitRange::Varying { low, length, is_reversed } => {
                let bits = self.builder.resize(bits, width, false);
                let Masked { bits, mask } = self.cut_to_length(bits, length, is_reversed);
                (low, bits, mask)
            }
        };
        let [bits, mask] = [bits, mask].map(|part| {
            let wide = self.builder.resize(part, width, false);
            self.builder.shl(wide, low)
        });
        self.merge_bits(base, bits, mask, span)
    }

    /// Replaces the bits under a mask. That is no read of the others.
    fn merge_bits(&mut self, base: &Location, bits: Node, mask: Node, span: Span) -> Result<()> {
        let whole = [Leaf::bits(0, self.builder.width(bits))];
        let old = match *base {
            Location::Object(pointer) => {
                self.load_leaves(pointer, &whole, Purpose::Merge, span)?[0]
            }
            _ => Cell::Bits(self.read_bits(base, whole[0].width, span)?),
        };
        let old = self.split_cell(old, whole[0].width);
        let others = self.builder.not(mask);
        let kept = self.builder.and(old.bits, others);
        let new = self.builder.or(kept, bits);
        let Location::Object(pointer) = *base else {
            return with_stack(|| self.write_bits(base, new, span));
        };
        let cell = self.make_cell(new, old.written);
        self.store_leaves(pointer, &whole, &[cell], span)
    }
}
