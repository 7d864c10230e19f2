//! Fits a table's columns to the page: labels wrap, then intervals go under their means, and then
//! the figures are dealt out to several blocks, each of which repeats the labels.

use super::text::width;
use crate::report::Table;

/// The text width of the standard classes in ems of `\small`, which is least at 12 points.
pub const PAGE_EMS: f64 = 35.5;
/// On each side of a column.
pub const PADDING_EMS: f64 = 0.4;
/// Labels are not squeezed below this, where few words would fit a line.
const NARROWEST_LABEL_EMS: f64 = 7.0;
/// A figure that is wider than this, such as a tour, wraps like a label.
const WIDEST_FIGURE_EMS: f64 = 12.0;

/// A column as it is set.
#[derive(Debug, Clone, Copy)]
pub struct SetColumn {
    /// Its position in the table.
    pub at: usize,
    pub ems: f64,
    /// The width at which nothing in it would wrap.
    natural_ems: f64,
}

/// The parts of a figure that may go on separate lines: a mean, and its interval.
pub fn figure_lines(figure: &str) -> Vec<&str> {
    match figure.find(" [") {
        Some(gap) => vec![&figure[..gap], &figure[gap + 1..]],
        None => vec![figure],
    }
}

/// The columns of each block.
pub fn blocks(table: &Table) -> Vec<Vec<SetColumn>> {
    let columns: Vec<SetColumn> = (0..table.header.len()).map(|at| narrowest(table, at)).collect();
    let (labels, figures) = columns.split_at(table.labels);
    let in_blocks_of = |size: usize| -> Vec<Vec<SetColumn>> {
        figures.chunks(size).map(|figures| [labels, figures].concat()).collect()
    };
    let even_splits = (1..=figures.len()).map(|count| in_blocks_of(figures.len().div_ceil(count)));
    let mut fitting =
        even_splits.filter(|blocks| blocks.iter().all(|block| spare_ems(block) >= 0.0));
    let mut blocks = fitting.next().unwrap_or_else(|| vec![columns.clone()]);
    blocks.iter_mut().for_each(|block| widen(block, table.labels));
    blocks
}

fn narrowest(table: &Table, at: usize) -> SetColumn {
    let widest = |texts: &mut dyn Iterator<Item = &str>| texts.map(width).fold(0.0, f64::max);
    let heading = &table.header[at][..];
    let cells = || table.rows.iter().map(|row| &row[at][..]);
    let natural_ems = widest(&mut cells().chain([heading]));
    let ems = if at < table.labels {
        natural_ems.min(NARROWEST_LABEL_EMS)
    } else {
        widest(&mut cells().flat_map(figure_lines).chain(heading.split(' '))).min(WIDEST_FIGURE_EMS)
    };
    SetColumn { at, ems, natural_ems }
}

fn spare_ems(block: &[SetColumn]) -> f64 {
    PAGE_EMS - block.iter().map(|column| column.ems + 2.0 * PADDING_EMS).sum::<f64>()
}

/// Labels share the spare width in proportion to what they lack. What they leave unwraps figures,
/// and the rest goes to those that are too long for that.
fn widen(block: &mut [SetColumn], labels: usize) {
    let lack = |column: &SetColumn| column.natural_ems - column.ems;
    let spare = spare_ems(block).max(0.0);
    let lacking: f64 = block[..labels].iter().map(lack).sum();
    for label in &mut block[..labels] {
        label.ems = if lacking <= spare {
            label.natural_ems
        } else {
            label.ems + lack(label) * spare / lacking
        };
    }
    for figure in labels..block.len() {
        if lack(&block[figure]) <= spare_ems(block) {
            block[figure].ems = block[figure].natural_ems;
        }
    }
    let is_long = |column: &SetColumn| column.ems == WIDEST_FIGURE_EMS;
    let long = block[labels..].iter().filter(|column| is_long(column)).count();
    let share = spare_ems(block).max(0.0) / long as f64;
    for figure in block[labels..].iter_mut().filter(|column| is_long(column)) {
        figure.ems += share;
    }
}
