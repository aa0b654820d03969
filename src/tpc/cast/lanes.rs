//! Moves elements between lanes and registers, whatever their type.
//!
//! PACK and UNPACK stay inside a dual group, so MOV_DG must follow each. Its result takes long to
//! appear, so the moves here go into fresh registers, where they need not wait for one another.

use std::fmt::Write;

use crate::tpc::ir::{Class, Code, Op, Value};

const DUAL_GROUPS: usize = 4;
const LOWER: u8 = 1;
const UPPER: u8 = 2;
const BOTH: u8 = LOWER | UPPER;

/// Byte masks for a group.
const WHOLE: i64 = -1;
const HALVES: [i64; 2] = [0xffff, -0x10000];

/// Part of a dual group to copy.
#[derive(Clone, Copy)]
struct Move {
    from: usize,
    to: usize,
    groups: u8,
}

impl Move {
    fn whole(from: usize, to: usize) -> Move {
        Move { from, to, groups: BOTH }
    }
}

/// What the bytes between unpacked elements hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Background {
    Zeros,
    Undefined,
}

/// Emits data movement for one device.
pub(super) struct Lanes<'c> {
    pub(super) code: &'c mut Code,
    pub(super) mov_dg_all: bool,
}

impl Lanes<'_> {
    /// Emits an instruction that writes part of a register, over `old` if the rest matters.
    fn emit_partial(
        &mut self,
        head: String,
        old: Option<Value>,
        operands: impl FnOnce(Op) -> Op,
    ) -> Value {
        let new = self.code.new_value(Class::Vector);
        let op = match old {
            Some(old) => Op::instruction(head).update(new, old),
            None => Op::instruction(head).write(new),
        };
        self.code.push(operands(op));
        new
    }

    /// Emits an operation on unsigned integers of `bytes` bytes.
    fn emit_unsigned(
        &mut self,
        name: &str,
        bytes: usize,
        left: Value,
        right: impl FnOnce(Op) -> Op,
    ) -> Value {
        let class = self.code.class(left);
        let result = self.code.new_value(class);
        let op = Op::instruction(format!("{name}.u{}", 8 * bytes)).write(result).read(left);
        self.code.push(right(op));
        result
    }

    /// Clears all but the low `kept` bytes of each slot.
    pub(super) fn mask(&mut self, value: Value, pitch: usize, kept: usize) -> Value {
        self.emit_unsigned("and", pitch, value, |op| op.imm((1 << (8 * kept)) - 1))
    }

    /// Brings lane `lane`, of `width` bytes, to the bottom of each slot.
    pub(super) fn extract_lane(
        &mut self,
        value: Value,
        pitch: usize,
        width: usize,
        lane: usize,
    ) -> Value {
        match 8 * width * lane {
            0 => value,
            bits => self.emit_unsigned("shr", pitch, value, |op| op.imm(bits as i64)),
        }
    }

    /// Undoes `extract_lane`: one register from the bottom `width` bytes of the slots of several.
    pub(super) fn interleave(&mut self, parts: &[Value], width: usize) -> Value {
        let pitch = width * parts.len();
        let mut result = self.mask(parts[0], pitch, width);
        for (lane, &part) in parts.iter().enumerate().skip(1) {
            let part = if lane + 1 < parts.len() { self.mask(part, pitch, width) } else { part };
            let part =
                self.emit_unsigned("shl", pitch, part, |op| op.imm((8 * width * lane) as i64));
            result = self.emit_unsigned("or", pitch, result, |op| op.read(part));
        }
        result
    }

    /// Copies parts of `source`, in as few instructions as can write each dual group once.
    fn copy(
        &mut self,
        mut target: Option<Value>,
        source: Value,
        mask: i64,
        moves: &[Move],
    ) -> Value {
        let mut waiting = moves.to_vec();
        while let Some(&first) = waiting.first() {
            let mut batch: [Option<Move>; DUAL_GROUPS] = [None; DUAL_GROUPS];
            waiting.retain(|next| {
                let free = if self.mov_dg_all {
                    batch[next.to].is_none()
                } else {
                    batch.iter().all(Option::is_none)
                };
                if free {
                    batch[next.to] = Some(*next);
                }
                !free
            });
            let head = if batch.iter().flatten().count() == 1 {
                single_move_head(first)
            } else {
                all_moves_head(batch)
            };
            target = Some(self.emit_partial(head, target, |op| op.read(source).imm(mask)));
        }
        target.unwrap_or(source)
    }

    /// The first half of moving the elements of a register `ratio` times as far apart.
    /// `place` finishes it, and element-wise instructions may come between the two.
    pub(super) fn unpack(
        &mut self,
        source: Value,
        width: usize,
        ratio: usize,
        background: Background,
    ) -> Vec<Value> {
        let unpack = |part: usize| {
            let zero = (background == Background::Zeros)
                .then(|| self.emit_partial("mov.i32".to_owned(), None, |op| op.imm(0)));
            self.emit_partial(unpack_head(width, ratio, part), zero, |op| op.read(source))
        };
        let parts = (0..ratio).map(unpack).collect();
        self.start_placing(parts)
    }

    /// One register whose lane j holds what UNPACK would put in lane 0 of register j.
    pub(super) fn unpack_to_lanes(&mut self, source: Value, width: usize, ratio: usize) -> Value {
        let woven = (0..ratio).fold(None, |target, lane| {
            let head = format!("{} unpack_lane={lane}", unpack_head(width, ratio, lane));
            Some(self.emit_partial(head, target, |op| op.read(source)))
        });
        woven.unwrap_or(source)
    }

    /// The moves that come before `place`, so that work between the two hides their latency.
    pub(super) fn start_placing(&mut self, mut parts: Vec<Value>) -> Vec<Value> {
        if self.mov_dg_all && parts.len() == 4 {
            self.exchange(&mut parts, 1);
        }
        parts
    }

    /// Puts the dual groups of what `unpack` gave in order.
    pub(super) fn place(&mut self, parts: &[Value]) -> Vec<Value> {
        let ratio = parts.len();
        let mut parts = parts.to_vec();
        if self.mov_dg_all && ratio == 4 {
            self.exchange(&mut parts, 2);
            return parts;
        }
        let assemble = |register: usize| {
            parts.iter().enumerate().fold(None, |target, (part, &source)| {
                let places = (part..DUAL_GROUPS).step_by(ratio);
                let moves = places.map(|to| Move::whole((register * DUAL_GROUPS + to) / ratio, to));
                Some(self.copy(target, source, WHOLE, &moves.collect::<Vec<_>>()))
            })
        };
        (0..ratio).filter_map(assemble).collect()
    }

    /// Swaps one bit of the register number with the same bit of the dual group number. Doing so
    /// for both bits transposes four registers.
    fn exchange(&mut self, registers: &mut [Value], bit: usize) {
        let clear: Vec<usize> = (0..DUAL_GROUPS).filter(|index| index & bit == 0).collect();
        let up: Vec<Move> = clear.iter().map(|&low| Move::whole(low, low | bit)).collect();
        let down: Vec<Move> = clear.iter().map(|&low| Move::whole(low | bit, low)).collect();
        let before = registers.to_vec();
        // Each of a pair reads the other as it was, so one of them needs a register of its own.
        for &low in &clear {
            let spare = self.code.new_value(Class::Vector);
            self.code.copy(spare, before[low]);
            registers[low] = self.copy(Some(spare), before[low | bit], WHOLE, &up);
        }
        for low in clear {
            registers[low | bit] = self.copy(Some(before[low | bit]), before[low], WHOLE, &down);
        }
    }

    /// One register from the bottom `width` bytes of each slot of two or four, in order.
    pub(super) fn gather(&mut self, sources: &[Value], width: usize) -> Value {
        let ratio = sources.len();
        let mut packed: Vec<Value> =
            sources.iter().map(|&source| self.pack(source, width, ratio)).collect();
        // Which register's bytes each holds, and what its dual group numbers are XORed with.
        let mut contents: Vec<Vec<(usize, usize)>> =
            (0..ratio).map(|register| vec![(register, 0)]).collect();
        if self.mov_dg_all && ratio == 4 {
            // PACK leaves a group of each dual group free. Filling it halves the moves below.
            let moves: Vec<Move> = (0..DUAL_GROUPS)
                .map(|from| Move { from, to: from ^ 2, groups: LOWER << (from / 2) })
                .collect();
            packed = packed
                .chunks(2)
                .map(|pair| self.copy(Some(pair[0]), pair[1], WHOLE, &moves))
                .collect();
            contents = vec![vec![(0, 0), (1, 2)], vec![(2, 0), (3, 2)]];
        }
        let masks: &[i64] = if ratio == 4 { &HALVES } else { &[WHOLE] };
        let mut result = None;
        for (source, contents) in packed.into_iter().zip(contents) {
            for (half, &mask) in masks.iter().enumerate() {
                let pieces = (half..DUAL_GROUPS).step_by(masks.len());
                let moves =
                    itertools::iproduct!(pieces, &contents).map(|(piece, &(register, flip))| {
                        Move {
                            from: piece ^ flip,
                            to: (register * DUAL_GROUPS + piece) / ratio,
                            groups: LOWER << (piece % ratio / masks.len()),
                        }
                    });
                result = Some(self.copy(result, source, mask, &moves.collect::<Vec<_>>()));
            }
        }
        result.unwrap_or(sources[0])
    }

    fn pack(&mut self, source: Value, width: usize, ratio: usize) -> Value {
        let head =
            |group| format!("pack.i{} source_group={group} element_stride={ratio}", 8 * width);
        let lower = self.emit_partial(head(0), None, |op| op.read(source));
        self.emit_partial(head(1), Some(lower), |op| op.read(source))
    }
}

/// The UNPACK of one of the `ratio` parts of each dual group.
fn unpack_head(width: usize, ratio: usize, part: usize) -> String {
    let (bits, group, half) = (8 * width, part / (ratio / 2), part % (ratio / 2));
    format!("unpack.i{bits} source_group={group} element_stride={ratio} group_half={half}")
}

fn single_move_head(Move { from, to, groups }: Move) -> String {
    format!("mov_dg src={from} dst={to} wr_lg={} wr_ug={}", groups & LOWER, groups >> 1)
}

fn all_moves_head(batch: [Option<Move>; DUAL_GROUPS]) -> String {
    let mut head = "mov_dg all".to_owned();
    for (to, chosen) in batch.into_iter().enumerate() {
        let (from, groups) = chosen.map_or((to, 0), |chosen| (chosen.from, chosen.groups));
        let _ = write!(head, " sdg{to}={from} weg{to}={groups}");
    }
    head
}
