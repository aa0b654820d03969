//! Products as sums: of masked rows, of adders that a bit of the factor switches, or of tiles that
//! each fit a DSP block.

use super::{Addend, Number, Site, Terms};
use crate::ir::{Module, Node, Op};
use crate::technology::{Digit, Dsp, Technology, signed_digits};

/// A narrower tile of a wide product is a few rows of logic, and is not worth a block.
const NARROWEST_TILE: u32 = 3;

/// Whether DSP blocks are smaller than the adders for so many rows of a product.
pub(crate) fn is_worth_a_block(technology: &Technology, bits: [u32; 2], rows: u32) -> bool {
    let Some(dsp) = technology.dsp else { return false };
    let adders = technology.area.add.at(bits[0].max(bits[1]), 1) * f64::from(rows);
    adders > dsp.area_of_product(bits)
}

/// The operands of a product as the one that is copied, and the one whose bits pick the copies.
fn value_and_factor(module: &Module, value: Number, factor: Number) -> (Number, Number) {
    // Fewer rows come first. A signed factor costs a subtraction, which counts as one more.
    let rows = |number: Number| {
        let is_constant = module.constant(number.node).is_some();
        (!is_constant, number.width(module) + u32::from(number.is_signed))
    };
    if rows(value) < rows(factor) { (factor, value) } else { (value, factor) }
}

impl Site<'_, '_> {
    /// Replaces each product with a row for each bit of its narrower operand, or for each two.
    pub(super) fn expand_products(&mut self, terms: &mut Terms, in_pairs: bool) {
        let mut count = 0;
        for addend in std::mem::take(&mut terms.addends) {
            let Some(factor) = addend.factor else {
                terms.addends.push(addend);
                continue;
            };
            let (value, factor) = value_and_factor(&self.builder.module, addend.value, factor);
            let (bits, room) = (factor.width(&self.builder.module), terms.width() - addend.shift);
            let rows = if let Some(constant) = self.builder.as_constant(factor.node) {
                let digits = signed_digits(&constant.resize(room, factor.is_signed));
                let row = |Digit { shift, is_negative }| Addend::plain(value, shift, is_negative);
                digits.into_iter().map(row).collect()
            } else if value == factor {
                self.square_rows(value, in_pairs)
            } else {
                let row = |bit: u32| {
                    if in_pairs && bit + 1 < bits {
                        self.two_rows(value, factor, bit, room - bit)
                    } else {
                        let node = self.mask(value.node, factor.node, bit);
                        Addend::plain(
                            Number { node, ..value },
                            bit,
                            factor.is_signed && bit + 1 == bits,
                        )
                    }
                };
                (0..bits).step_by(1 + usize::from(in_pairs)).map(row).collect()
            };
            for row in rows {
                // Of two rows, the adder has the name.
                let module = &self.builder.module;
                let is_pair = module.op(row.value.node) == Op::Concat;
                let named =
                    if is_pair { module.operands(row.value.node)[0] } else { row.value.node };
                if row.value.node != value.node {
                    self.name(named, format_args!("row{count}"));
                    count += 1;
                }
                if is_pair && in_pairs && value != factor {
                    self.namer.keep(self.builder, named);
                }
                let is_negative = row.is_negative != addend.is_negative;
                terms.addends.push(Addend::plain(row.value, row.shift + addend.shift, is_negative));
            }
        }
    }

    /// `value` if one bit of `factor` is set, or else zero.
    fn mask(&mut self, value: Node, factor: Node, bit: u32) -> Node {
        let gate = self.builder.bit(factor, bit);
        let mask = self.builder.sign_extend(gate, self.builder.width(value));
        self.builder.and(value, mask)
    }

    /// In a square each pair of bits meets twice, so half of the rows' bits do, one column up.
    /// Where each row takes an adder, `is_joined` puts the square of its own bit in it.
    fn square_rows(&mut self, number: Number, is_joined: bool) -> Vec<Addend> {
        let (bits, mut rows) = (number.width(&self.builder.module), Vec::new());
        for bit in 0..bits {
            let own = self.builder.bit(number.node, bit);
            if bit + 1 == bits || !is_joined {
                rows.push(Addend::plain(Number::unsigned(own), 2 * bit, false));
            }
            if bit + 1 < bits {
                let above = self.builder.slice(number.node, bit + 1, bits - bit - 1);
                let (mut node, mut shift) = (self.mask(above, number.node, bit), 2 * bit + 2);
                if is_joined {
                    let gap = self.builder.zeros(1);
                    (node, shift) = (self.builder.concat(&[node, gap, own]), 2 * bit);
                }
                rows.push(Addend::plain(Number { node, ..number }, shift, false));
            }
        }
        rows
    }

    /// `value` times bits `bit` and `bit + 1` of `factor`, in at most `room` bits. The second row
    /// joins as c ? t + x : t, whose multiplexer fits in the look-up tables of the adder.
    fn two_rows(&mut self, value: Number, factor: Number, bit: u32, room: u32) -> Addend {
        let module = &self.builder.module;
        let subtracts = factor.is_signed && bit + 2 == factor.width(module);
        let width = (value.width(module) + 1).min(room - 1);
        let first = self.mask(value.node, factor.node, bit);
        let first = self.builder.resize(first, width + 1, value.is_signed);
        let (low, before) = self.builder.cut(first, 1);
        let second = self.builder.resize(value.node, width, value.is_signed);
        let after = self.builder.binary(if subtracts { Op::Sub } else { Op::Add }, before, second);
        let gate = self.builder.bit(factor.node, bit + 1);
        let high = self.builder.mux(gate, after, before);
        let node = self.builder.concat(&[high, low]);
        Addend::plain(Number { node, is_signed: value.is_signed || subtracts }, bit, false)
    }

    /// Replaces each product that is worth DSP blocks with multiplications that each fit one.
    pub(super) fn tile_products(&mut self, terms: &mut Terms, dsp: Dsp) {
        let mut count = 0;
        for addend in std::mem::take(&mut terms.addends) {
            let module = &self.builder.module;
            let Some(mut operands) = addend.factor.map(|factor| [addend.value, factor]) else {
                terms.addends.push(addend);
                continue;
            };
            operands.sort_by_key(|operand| std::cmp::Reverse(operand.width(module)));
            let bits = operands.map(|operand| operand.width(module));
            // Each row takes an adder, and about as much again for its mask and its growth.
            if !is_worth_a_block(self.times.technology, bits, 2 * bits[1] + 1) {
                terms.addends.push(addend);
                continue;
            }
            let is_signed = operands.iter().any(|operand| operand.is_signed);
            let [lefts, rights] = [(operands[0], dsp.wide), (operands[1], dsp.narrow)]
                .map(|(operand, bits)| self.cut_for_blocks(operand, bits, is_signed));
            for (left, right) in itertools::iproduct!(&lefts, &rights) {
                let shift = addend.shift + left.shift + right.shift;
                let room = terms.width().saturating_sub(shift);
                let bits = [left, right].map(|part| part.value.width(&self.builder.module));
                let mut tile =
                    Addend { value: left.value, factor: Some(right.value), shift, ..addend };
                if bits[0].min(bits[1]).min(room) >= NARROWEST_TILE {
                    let width = room.min(bits[0] + bits[1]);
                    let is_signed = left.value.is_signed || right.value.is_signed;
                    let [left, right] = [left.value, right.value]
                        .map(|part| self.builder.resize(part.node, width, part.is_signed));
                    let node = self.builder.mul(left, right);
                    self.name(node, format_args!("product{count}"));
                    (tile.value, tile.factor) = (Number { node, is_signed }, None);
                    count += 1;
                }
                terms.addends.push(tile);
            }
        }
        terms.trim(self.builder);
    }

    /// A number as parts that fit an operand of `bits` bits. In a signed multiplication an
    /// unsigned part needs one of them for its sign.
    fn cut_for_blocks(&mut self, number: Number, bits: u32, is_signed: bool) -> Vec<Addend> {
        let (width, step) = (number.width(&self.builder.module), bits - u32::from(is_signed));
        let (mut parts, mut low) = (Vec::new(), 0);
        while width - low > step + u32::from(number.is_signed) {
            let part = Number::unsigned(self.builder.slice(number.node, low, step));
            parts.push(Addend::plain(part, low, false));
            low += step;
        }
        let node = self.builder.slice(number.node, low, width - low);
        parts.push(Addend::plain(Number { node, ..number }, low, false));
        parts
    }
}
