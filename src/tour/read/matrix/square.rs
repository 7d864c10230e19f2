//! The cells of a table that hold the costs, once its layout is known: all of them, or one triangle.

use std::collections::HashSet;
use std::sync::Arc;

use super::{Blanks, CostMatrix};
use crate::diagnostics::{Result, Source};
use crate::input::ReadingLog;
use crate::input::grid::{Cell, Row, is_index, is_summary_word};
use crate::wording::phrase::{clipped, counted, listed};

/// A note names so many cities.
const NAMED_CITIES: usize = 6;

pub struct Square<'a> {
    pub source: &'a Arc<Source>,
    /// For each city.
    pub rows: Vec<&'a Row>,
    /// For each city, the place of its cell in a row.
    pub columns: Vec<usize>,
    /// Empty if the cities have none.
    pub labels: Vec<String>,
    /// Whether a column is known to be a city's by its label, and not only by its place.
    pub is_matched: bool,
    pub notes: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum FilledTriangle {
    Lower,
    Upper,
    /// The upper one, with each row beginning at its cell of the diagonal.
    UpperFlushLeft,
}

impl Square<'_> {
    fn size(&self) -> usize {
        self.rows.len()
    }

    fn cell(&self, from: usize, to: usize) -> &Cell {
        self.rows[from].cell(self.columns[to])
    }

    fn all_off_diagonal(&self, test: impl Fn(usize, usize) -> bool) -> bool {
        let cities = || 0..self.size();
        cities().all(|from| cities().all(|to| from == to || test(from, to)))
    }

    /// Whether there is a number for every arc.
    pub fn is_full(&self) -> bool {
        self.size() > 1 && self.all_off_diagonal(|from, to| self.cell(from, to).is_number())
    }

    /// Whether the diagonal holds one thing throughout, as that of costs does.
    pub fn has_even_diagonal(&self) -> bool {
        (1..self.size()).all(|city| self.cell(city, city) == self.cell(0, 0))
    }

    /// Names, unlike numbers, cannot be costs.
    pub fn is_labelled_by_names(&self) -> bool {
        self.labels.iter().any(|label| label.parse::<f64>().is_err())
    }

    pub fn is_triangle(&self) -> bool {
        self.triangle().is_some()
    }

    fn triangle(&self) -> Option<FilledTriangle> {
        let is_unfilled = |from, to| matches!(self.cell(from, to), Cell::Empty | Cell::Missing);
        let is_flush_left = |(city, row): (usize, &&Row)| {
            row.cells.len() + city == self.columns[0].saturating_add(self.size())
                && is_no_cost(self.cell(city, 0))
        };
        if self.all_off_diagonal(|from, to| from > to || is_unfilled(from, to)) {
            Some(FilledTriangle::Lower)
        } else if self.all_off_diagonal(|from, to| from < to || is_unfilled(from, to)) {
            Some(FilledTriangle::Upper)
        } else {
            let is_flush =
                self.columns.is_sorted() && self.rows.iter().enumerate().all(is_flush_left);
            is_flush.then_some(FilledTriangle::UpperFlushLeft)
        }
    }

    pub fn matrix(&self, blanks: Blanks, log: &mut ReadingLog) -> Result<CostMatrix> {
        let place = self.source.line(self.rows.first().map_or(1, |row| row.line));
        CostMatrix::check_size(self.size(), &place)?;
        self.refuse_rows_that_are_no_cities()?;
        self.check_order_of_columns(log)?;
        let triangle = self.triangle();
        if let Some(triangle) = triangle {
            if blanks == Blanks::AreMissingArcs {
                let message = "this is ambiguous: the blank triangle may mirror the other, or be missing arcs";
                let cure =
                    "fill both triangles; or mark missing arcs with inf, and remove `missing`";
                return Err(place.error(message).help(cure));
            }
            self.check_diagonal(triangle)?;
            log.note(self.source, "one triangle is filled, so each cost holds in both directions");
        }
        self.notes.iter().for_each(|note| log.note(self.source, note));
        if !self.labels.is_empty() {
            log.note(self.source, &numbering(&self.labels));
        }
        CostMatrix::build(self.size(), &place, |from, to| {
            let [low, high] = [from.min(to), from.max(to)];
            match triangle {
                None if blanks == Blanks::AreMissingArcs && self.cell(from, to).is_blank() => {
                    Ok(f64::INFINITY)
                }
                None => self.cost(from, to, to),
                Some(FilledTriangle::Lower) => self.cost(high, low, low),
                Some(FilledTriangle::Upper) => self.cost(low, high, high),
                Some(FilledTriangle::UpperFlushLeft) => self.cost(low, high, high - low),
            }
        })
    }

    /// Totals at the end, or a header and a column that both count the cities, keep a table square.
    fn refuse_rows_that_are_no_cities(&self) -> Result<()> {
        let error = |city: usize, message| self.source.line(self.rows[city].line).error(message);
        if self.labels.last().is_some_and(|label| is_summary_word(label)) {
            return Err(error(self.size() - 1, "this row looks like a total, not a city")
                .help("remove it and its column, or rename them"));
        }
        let others = || 1..self.size();
        let first_is_a_count = self.size() > 3
            && !self.is_matched
            && !self.cell(0, 0).is_number()
            && self.cell(0, 0) != self.cell(1, 1)
            && is_index(others().map(|to| self.cell(0, to)))
            && is_index(others().map(|from| self.cell(from, 0)));
        if first_is_a_count {
            return Err(error(
                0,
                "this row is ambiguous: it may hold the first city's costs, or number the cities",
            )
            .help(
                "if they are costs, write 0 on the diagonal; if numbers, keep one column of labels",
            ));
        }
        Ok(())
    }

    /// Where no labels tie the columns to the rows, the diagonal is the only sign of their order.
    fn check_order_of_columns(&self, log: &mut ReadingLog) -> Result<()> {
        let cities = || 0..self.size();
        if self.is_matched || !self.is_full() || self.has_even_diagonal() {
            return Ok(());
        }
        let only_zero = |from: usize| {
            let mut zeros = cities().filter(|&to| *self.cell(from, to) == Cell::Number(0.0));
            zeros.next().filter(|_| zeros.next().is_none())
        };
        let zeros: HashSet<usize> = cities().filter_map(only_zero).collect();
        let astray = cities().find(|&city| only_zero(city) != Some(city));
        if let Some(city) = astray.filter(|_| zeros.len() == self.size()) {
            let message = "every row has one 0, but here it is off the diagonal, so the columns seem to be in another order than the rows";
            return Err(self.source.line(self.rows[city].line).error(message).help(
                "give the columns the same labels as the rows, or the same order; if the zeros are costs, write 0 on the diagonal too",
            ));
        }
        if !self.labels.is_empty() && cities().any(|city| !is_no_cost(self.cell(city, city))) {
            log.warn(self.source, "the diagonal holds different numbers, and is ignored; check that the columns are in the order of the rows");
        }
        Ok(())
    }

    /// Without labels, costs on the diagonal may be those of a triangle with one more city.
    fn check_diagonal(&self, triangle: FilledTriangle) -> Result<()> {
        if self.is_matched || triangle == FilledTriangle::UpperFlushLeft {
            return Ok(());
        }
        let Some(city) = (0..self.size()).find(|&city| !is_no_cost(self.cell(city, city))) else {
            return Ok(());
        };
        let message = "this triangle is ambiguous: it may have a diagonal, or be one city larger";
        let error = self.source.line(self.rows[city].line).error(message);
        Err(error
            .help("give every city a row with 0 on the diagonal, or label the rows and columns"))
    }

    /// The cost of an arc, which stands in the column of the city `under`.
    fn cost(&self, from: usize, to: usize, under: usize) -> Result<f64> {
        let arc = || format!("from {} to {}", self.name(from), self.name(to));
        let error = |message: String| self.source.line(self.rows[from].line).error(message);
        match self.cell(from, under) {
            Cell::Number(cost) => Ok(*cost),
            Cell::Infinite => Ok(f64::INFINITY),
            Cell::Text(text) => {
                Err(error(format!("the cost {}, `{}`, is not a number", arc(), clipped(text, 40)))
                    .help("write a plain number, without units or thousands separators; or inf where there is no road"))
            }
            _ => Err(error(format!("the cost {} is missing in this row", arc()))
                .help("fill the whole square, or just one triangle; where there is no road, write inf, or leave it and set `missing = \"blank\"` in [problem]")),
        }
    }

    fn name(&self, city: usize) -> String {
        match self.labels.get(city) {
            Some(label) => format!("`{}`", clipped(label, 40)),
            None => format!("city {}", city + 1),
        }
    }
}

fn is_no_cost(cell: &Cell) -> bool {
    !cell.may_be_a_number() || *cell == Cell::Number(0.0)
}

/// Which number a solution has for which of the `labels`.
pub fn numbering(labels: &[String]) -> String {
    let named =
        labels.iter().zip(1..).map(|(label, city)| format!("{city} is {}", clipped(label, 40)));
    let named: Vec<String> = named.collect();
    let named = listed(&named, NAMED_CITIES);
    format!(
        "a tour numbers the {} from 1, in order: {named}",
        counted(labels.len() as u64, "place")
    )
}
