//! What each number of stages gives: as data, and as a plot of period against registers.

use serde::Serialize;

use super::{Report, VERSION, page};

/// The plot's area within its picture, as the pixels at zero and at the last tick.
const ACROSS: [u64; 2] = [80, 960];
const UP: [u64; 2] = [400, 20];
/// An axis has at most this many intervals.
const MOST_TICKS: u64 = 8;

/// The figures of one design at several numbers of stages.
#[derive(Default, Serialize)]
pub(crate) struct Sweep {
    version: u32,
    module: String,
    delay_model: String,
    pipelines: Vec<Pipeline>,
}

#[derive(Serialize)]
struct Pipeline {
    stages: u32,
    latency: u32,
    period_ps: u64,
    register_bits: u64,
    /// Whether another is as good in period and in registers, and better in one or in stages.
    is_dominated: bool,
}

struct Axis {
    pixels: [u64; 2],
    step: u64,
    intervals: u64,
}

#[derive(Serialize)]
struct Tick {
    value: u64,
    at: u64,
}

#[derive(Serialize)]
struct Dot<'a> {
    x: u64,
    y: u64,
    /// Whether one of fewer stages is at the same place, and so has the label.
    is_hidden: bool,
    pipeline: &'a Pipeline,
}

impl Sweep {
    /// Adds a pipeline with more stages than those before.
    pub(crate) fn add(&mut self, report: &Report) {
        let Report { latency, period_ps, register_bits, .. } = *report;
        let mut is_dominated = false;
        for other in &mut self.pipelines {
            if other.period_ps <= period_ps && other.register_bits <= register_bits {
                is_dominated = true;
            } else if other.period_ps >= period_ps && other.register_bits >= register_bits {
                other.is_dominated = true;
            }
        }
        let stages = report.stages();
        self.pipelines.push(Pipeline { stages, latency, period_ps, register_bits, is_dominated });
        self.version = VERSION;
        self.module.clone_from(&report.module);
        self.delay_model.clone_from(&report.delay_model);
    }

    pub(crate) fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("it is plain data") + "\n"
    }

    /// A web page that needs no other file.
    pub(crate) fn to_html(&self) -> String {
        let across =
            Axis::new(ACROSS, self.pipelines.iter().map(|pipeline| pipeline.register_bits));
        let up = Axis::new(UP, self.pipelines.iter().map(|pipeline| pipeline.period_ps));
        let mut dots: Vec<Dot> = Vec::new();
        for pipeline in &self.pipelines {
            let (x, y) = (across.place(pipeline.register_bits), up.place(pipeline.period_ps));
            let is_hidden = dots.iter().any(|dot| (dot.x, dot.y) == (x, y));
            dots.push(Dot { x, y, is_hidden, pipeline });
        }
        dots.sort_by_key(|dot| dot.x);
        let mut page = tera::Context::from_serialize(self).expect("it is plain data");
        page.insert("dots", &dots);
        page.insert("across", &across.ticks());
        page.insert("up", &up.ticks());
        page::render(include_str!("sweep.html"), page)
    }
}

impl Axis {
    /// From zero, in steps of 1, 2 or 5 times a power of ten.
    fn new(pixels: [u64; 2], values: impl Iterator<Item = u64>) -> Axis {
        let most = values.fold(1, u64::max);
        let mut steps = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
        let step = steps.find(|&step| most.div_ceil(step) <= MOST_TICKS).unwrap_or(most);
        Axis { pixels, step, intervals: most.div_ceil(step) }
    }

    fn place(&self, value: u64) -> u64 {
        let [start, end] = self.pixels.map(|pixel| pixel as f64);
        let share = value as f64 / (self.step as f64 * self.intervals as f64);
        (start + share * (end - start)).round() as u64
    }

    fn ticks(&self) -> Vec<Tick> {
        let values = (0..=self.intervals).map(|number| number.saturating_mul(self.step));
        values.map(|value| Tick { value, at: self.place(value) }).collect()
    }
}
