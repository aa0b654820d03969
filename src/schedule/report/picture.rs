//! Lays out the dataflow: a band for each stage, in which each op stands below what it reads.

use serde::Serialize;

use super::StageEntry;
use super::dataflow::{Block, Dataflow};
use super::page::Lines;

const WIDTH: usize = 1000;
const BLOCK_WIDTH: usize = 104;
const BLOCK_HEIGHT: usize = 34;
/// From one block to the next, across and down.
const COLUMN: usize = 112;
const ROW: usize = 58;
/// Left of the blocks, for the names of the stages.
const MARGIN: usize = 96;
const PER_ROW: usize = (WIDTH - MARGIN) / COLUMN;
/// The height of a bank of registers.
const BANK: usize = 18;
/// The most characters that fit in a block.
const LONGEST_NAME: usize = 14;

#[derive(Serialize)]
pub(super) struct Picture {
    width: usize,
    height: usize,
    block_width: usize,
    block_height: usize,
    bank_height: usize,
    bands: Vec<Band>,
    shapes: Vec<Shape>,
    curves: Vec<Curve>,
    omitted: usize,
}

#[derive(Serialize)]
struct Band {
    stage: u32,
    top: usize,
    height: usize,
    delay_ps: u64,
    register_bits: u64,
}

#[derive(Serialize)]
struct Shape {
    x: usize,
    y: usize,
    class: &'static str,
    name: String,
    kind: String,
    tip: String,
    /// The id of its source line in the page.
    anchor: Option<String>,
}

#[derive(Serialize)]
struct Curve {
    path: String,
    is_critical: bool,
}

/// The middle of a block's upper edge.
#[derive(Clone, Copy, Default)]
struct Point {
    x: usize,
    y: usize,
}

pub(super) fn draw(dataflow: &Dataflow, stages: &[StageEntry], lines: &mut Lines) -> Picture {
    let Dataflow { blocks, arrows, omitted } = dataflow;
    let mut sources = vec![Vec::new(); blocks.len()];
    arrows.iter().for_each(|arrow| sources[arrow.to].push(arrow.from));
    let mut points = vec![Point::default(); blocks.len()];
    let (mut bands, mut top) = (Vec::new(), 0);
    for (stage, entry) in stages.iter().enumerate() {
        let rows = sort_into_rows(dataflow, &sources, stage);
        let height = rows.len().max(1) * ROW + 8;
        for (number, row) in rows.into_iter().enumerate() {
            place_row(row, top + 16 + number * ROW, &sources, &mut points);
        }
        let StageEntry { stage, delay_ps, register_bits, .. } = *entry;
        bands.push(Band { stage, top, height, delay_ps, register_bits });
        top += height + if register_bits > 0 { BANK } else { 2 };
    }
    let curves = arrows.iter().map(|arrow| {
        let (from, to) = (points[arrow.from], points[arrow.to]);
        let start = from.y + BLOCK_HEIGHT;
        let middle = (start + to.y) / 2;
        let path = format!("M{0} {start}C{0} {middle} {1} {middle} {1} {2}", from.x, to.x, to.y);
        Curve { path, is_critical: arrow.is_critical }
    });
    Picture {
        width: WIDTH,
        height: top,
        block_width: BLOCK_WIDTH,
        block_height: BLOCK_HEIGHT,
        bank_height: BANK,
        bands,
        curves: curves.collect(),
        shapes: blocks
            .iter()
            .zip(&points)
            .map(|(block, &point)| shape(block, point, lines))
            .collect(),
        omitted: *omitted,
    }
}

/// The blocks of a stage, each in the first row with room below all that it reads. Outputs come last.
fn sort_into_rows(dataflow: &Dataflow, sources: &[Vec<usize>], stage: usize) -> Vec<Vec<usize>> {
    let blocks = &dataflow.blocks;
    let (mut rows, mut below): (Vec<Vec<usize>>, _) = (Vec::new(), vec![0; blocks.len()]);
    let mut first_output_row = None;
    for place in (0..blocks.len()).filter(|&place| blocks[place].stage == stage) {
        let mut row = if blocks[place].origin.op == "output" {
            *first_output_row.get_or_insert(rows.len())
        } else {
            sources[place].iter().map(|&source| below[source]).max().unwrap_or(0)
        };
        while rows.get(row).is_some_and(|members| members.len() == PER_ROW) {
            row += 1;
        }
        rows.resize(rows.len().max(row + 1), Vec::new());
        rows[row].push(place);
        below[place] = row + 1;
    }
    rows
}

/// Puts each block as near below the middle of what it reads as its neighbours allow.
fn place_row(row: Vec<usize>, y: usize, sources: &[Vec<usize>], points: &mut [Point]) {
    let (left, right) = (MARGIN + COLUMN / 2, WIDTH - COLUMN / 2);
    let count = row.len();
    let wish = |(number, place): (usize, usize)| {
        let total: usize = sources[place].iter().map(|&source| points[source].x).sum();
        let spread = MARGIN + (WIDTH - MARGIN) * (2 * number + 1) / (2 * count);
        (total.checked_div(sources[place].len()).unwrap_or(spread), place)
    };
    let mut wishes: Vec<(usize, usize)> = row.into_iter().enumerate().map(wish).collect();
    wishes.sort_unstable();
    let mut least = left;
    for (number, (wish, place)) in wishes.into_iter().enumerate() {
        let x = wish.min(right - (count - 1 - number) * COLUMN).max(least);
        (points[place], least) = (Point { x, y }, x + COLUMN);
    }
}

fn shape(block: &Block, point: Point, lines: &mut Lines) -> Shape {
    let origin = &block.origin;
    let name = if origin.name.is_empty() { origin.op } else { &origin.name };
    let kind = format!("{}-bit {}", origin.width, origin.op);
    let mut tip = format!("{name}: {kind}");
    if block.ops > 1 {
        tip += &format!(", built of {} ops", block.ops);
    }
    if block.ops > 0 {
        tip += &format!(", done at {} ps", block.arrival_ps);
    }
    if let Some(position) = &origin.position {
        tip += &format!("\n{}:{}: {}", position.file, position.line, position.text);
    }
    let mut short: String = name.chars().take(LONGEST_NAME).collect();
    if short.len() < name.len() {
        short.pop();
        short.push('…');
    }
    let class = match (block.ops, block.is_critical) {
        (0, _) => "port",
        (_, true) => "critical",
        (_, false) => "op",
    };
    let (x, y) = (point.x - BLOCK_WIDTH / 2, point.y);
    Shape { x, y, class, name: short, kind, tip, anchor: lines.add(origin) }
}
