//! The report as a web page, which holds the source lines that it links to.

use std::collections::BTreeMap;

use serde::Serialize;
use tera::{Context, Tera};

use super::path::Origin;
use super::{Report, StageEntry, picture};

/// The source lines that a page names, in order.
#[derive(Default)]
pub(super) struct Lines(BTreeMap<(String, usize), String>);

#[derive(Serialize)]
struct Line<'a> {
    file: &'a str,
    line: usize,
    text: &'a str,
}

impl Lines {
    /// Adds the line of an op, and returns its id in the page.
    pub(super) fn add(&mut self, origin: &Origin) -> Option<String> {
        let position = origin.position.as_ref()?;
        self.0.insert((position.file.clone(), position.line), position.text.clone());
        Some(format!("{}:{}", position.file, position.line))
    }
}

pub(super) fn render_report(report: &Report) -> String {
    let mut page = Context::from_serialize(report).expect("a report has only plain data");
    let most = |figure: fn(&StageEntry) -> u64| report.stages.iter().map(figure).fold(1, u64::max);
    page.insert("longest_ps", &most(|stage| stage.delay_ps));
    page.insert("most_bits", &most(|stage| stage.register_bits));
    let mut lines = Lines::default();
    page.insert("picture", &picture::draw(&report.dataflow, &report.stages, &mut lines));
    let steps = report.stages.iter().flat_map(|stage| &stage.critical_path);
    for origin in steps.map(|step| &step.origin).chain(&report.split_ops) {
        lines.add(origin);
    }
    let lines = lines.0.iter().map(|((file, line), text)| Line { file, line: *line, text });
    page.insert("lines", &lines.collect::<Vec<_>>());
    render(include_str!("page.html"), page)
}

/// Fills a template, escaping each value but the style sheet.
pub(super) fn render(template: &str, mut page: Context) -> String {
    page.insert("style", include_str!("style.css"));
    Tera::one_off(template, &page, true).expect("a page reads only what it is given")
}
