//! Reads a table of results, as people fill one in: for `tell`, and for `optimize --reuse`.

mod headings;
mod point;

use std::sync::Arc;

use self::headings::Headings;
use self::point::Place;
use crate::calls::{AskedCall, Book, Failure, Outcome, Told, is_seed};
use crate::diagnostics::{Result, Source};
use crate::input::grid::{Cell, is_summary_word};
use crate::input::{Columns, ReadingLog};
use crate::problem::{CALL_HEADING, Instance, SEED_HEADING};
use crate::wording::number;
use crate::wording::phrase::clipped;

/// Squares of larger results would overflow.
const LARGEST_VALUE: f64 = 1e100;
/// What a run that has worked may have under `status`.
const GOOD_STATUSES: [&str; 7] = ["", "ok", "done", "complete", "completed", "finished", "success"];

pub struct TableRow {
    /// Its place in the table.
    pub at: usize,
    /// That of its call. None for earlier data.
    pub call: Option<usize>,
    pub seed: Option<u32>,
    /// None if it has no results.
    pub told: Option<Told>,
    /// Where it was run, if that is in the ranges.
    pub x: Option<Vec<f64>>,
}

pub struct ResultsTable<'a> {
    pub columns: Columns,
    headings: Headings,
    problem: &'a Instance,
}

/// What a row's cells for results hold.
enum Results {
    Empty,
    Values(Vec<f64>),
    Closed(Outcome),
    /// Some, but none for the output at this place.
    Lacking(usize),
}

impl<'a> ResultsTable<'a> {
    pub fn open(source: &Arc<Source>, problem: &'a Instance, log: &mut ReadingLog) -> Result<Self> {
        let (columns, headings) = Headings::find(source, problem, log)?;
        Ok(Self { columns, headings, problem })
    }

    /// Without a `book`, every row is earlier data.
    pub fn rows(&mut self, book: Option<&Book>) -> Result<Vec<TableRow>> {
        let rows = (0..self.columns.rows()).filter_map(|at| self.row(at, book).transpose());
        let rows = rows.collect::<Result<_>>()?;
        self.columns.check_marks().map(|()| rows)
    }

    /// As in "line 7 of runs.csv".
    pub fn origin(&self, at: usize) -> String {
        self.columns.name_of(at)
    }

    /// None for a line that is no run.
    fn row(&mut self, at: usize, book: Option<&Book>) -> Result<Option<TableRow>> {
        if self.columns.repeats_header(at) || self.is_only_a_remark(at) {
            return Ok(None);
        }
        let call = book.map(|book| self.call(at, book)).transpose()?.flatten();
        let asked = call.zip(book).map(|(call, book)| &book.calls[call].asked);
        let results = self.results(at)?;
        if matches!(results, Results::Empty) {
            let x =
                self.point(at, asked, None).ok().and_then(|place| place.x().map(<[f64]>::to_vec));
            return Ok(Some(TableRow { at, call, seed: None, told: None, x }));
        } else if call.is_none() {
            self.refuse_summary(at)?;
        }
        let seed = self.seed(at, call.zip(asked))?;
        let place = self.point(at, asked, seed)?;
        let x = place.x().map(<[f64]>::to_vec);
        let told = match (place, results) {
            (_, Results::Lacking(output)) if call.is_some() => {
                let name = clipped(&self.headings.outputs[output].name, 60);
                return Err(self.columns.error_at(at, format!("this row has results, but none under `{name}`"))
                    .help("fill it in; or empty the others, which leaves the call open; or write `failed`"));
            }
            (_, Results::Lacking(output)) => self
                .left_out(at, format!("no `{}`", clipped(&self.headings.outputs[output].name, 60))),
            (Place::Outside(fault), _) => self.left_out(at, fault),
            (Place::Within(x), Results::Values(values)) => {
                let inputs = self.problem.facts.space.inputs(&x, seed.unwrap_or_default());
                let row = self.problem.goal().row(&inputs, &values).map_err(|what| {
                    self.columns
                        .error_at(at, format!("this row {what}"))
                        .help("correct it, or write `failed`")
                })?;
                Told::Run { x, outcome: Outcome::Outputs(row) }
            }
            (Place::Within(x), Results::Closed(outcome)) => Told::Run { x, outcome },
            (_, Results::Empty) => return Ok(None),
        };
        Ok(Some(TableRow { at, call, seed, told: Some(told), x }))
    }

    /// Whether no column that is read has a number, nor any of results a word, as in a note under the table.
    fn is_only_a_remark(&self, at: usize) -> bool {
        let cells = || self.headings.read().map(|column| self.columns.text(at, column));
        let mut results = self.headings.outputs.iter().filter_map(|own| own.column);
        cells().filter(|text| !text.is_empty()).count() <= 1
            && cells().all(|text| !text.starts_with(char::is_numeric))
            && results.all(|column| self.columns.text(at, column).is_empty())
    }

    fn refuse_summary(&self, at: usize) -> Result<()> {
        let label = self.columns.text(at, 0);
        if is_summary_word(label) && self.headings.read().all(|column| column != 0) {
            let error = self
                .columns
                .error_at(at, format!("this row, `{label}`, looks like a sum or a mean of runs"));
            return Err(error.help("remove it, or rename it"));
        }
        Ok(())
    }

    /// None for an empty cell.
    fn whole_number(
        &mut self,
        at: usize,
        column: Option<usize>,
        heading: &str,
    ) -> Result<Option<f64>> {
        let Some(column) = column else { return Ok(None) };
        match self.columns.cell(at, column) {
            Cell::Empty | Cell::Missing => Ok(None),
            Cell::Number(value) if value.fract() == 0.0 => Ok(Some(value)),
            _ => Err(self
                .columns
                .error_in(at, column, "is not a whole number")
                .help(format!("leave `{heading}` as `ask` wrote it, or empty for earlier data"))),
        }
    }

    fn call(&mut self, at: usize, book: &Book) -> Result<Option<usize>> {
        let column = self.headings.call;
        let Some((number, column)) = self.whole_number(at, column, CALL_HEADING)?.zip(column)
        else {
            return Ok(None);
        };
        if (1.0..=book.calls.len() as f64).contains(&number) {
            return Ok(Some(number as usize - 1));
        }
        let known = match book.calls.len() {
            0 => "nothing has been asked for in this folder".into(),
            last => format!("the last call is {last}"),
        };
        Err(self.columns.error_in(at, column, &format!("was never asked for: {known}"))
            .help("check the number and --out; for earlier data, leave the cell empty or remove the column"))
    }

    fn seed(&mut self, at: usize, call: Option<(usize, &AskedCall)>) -> Result<Option<u32>> {
        let column = self.headings.seed;
        if let Some(((_, asked), column)) = call.zip(column) {
            // A spreadsheet may group its digits.
            let text = self.columns.text(at, column);
            if text.replace(|c: char| !c.is_ascii_digit(), "") == asked.seed.to_string() {
                return Ok(Some(asked.seed));
            }
        }
        let given = self.whole_number(at, column, SEED_HEADING)?;
        let Some((call, AskedCall { seed, .. })) = call else {
            return Ok(given
                .and_then(|seed| u32::try_from(seed as i64).ok())
                .filter(|seed| is_seed(*seed)));
        };
        match given.zip(column).filter(|(given, _)| *given != f64::from(*seed)) {
            None => Ok(Some(*seed)),
            Some((_, column)) => Err(self
                .columns
                .error_in(at, column, &format!("is not that of call {}, which is {seed}", call + 1))
                .help("check the call's number and --out; if the run took no seed or another, empty the cell")),
        }
    }

    fn results(&mut self, at: usize) -> Result<Results> {
        let closed = |text: &str| match &text.to_lowercase()[..] {
            "infeasible" => Some(Outcome::Infeasible),
            "failed" => {
                let what = "was told as `failed`".into();
                Some(Outcome::Failed(Box::new(Failure {
                    what,
                    stderr: String::new(),
                    stand_in: None,
                })))
            }
            _ => None,
        };
        let columns: Vec<usize> =
            self.headings.outputs.iter().filter_map(|own| own.column).collect();
        let mut words = columns.iter().chain(&self.headings.status);
        if let Some(outcome) = words.find_map(|&column| closed(self.columns.text(at, column))) {
            return Ok(Results::Closed(outcome));
        }
        let value = |&column: &usize| {
            match self.columns.cell(at, column) {
            Cell::Empty | Cell::Missing => Ok(None),
            Cell::Number(value) if value.abs() <= LARGEST_VALUE => Ok(Some(value)),
            cell if cell.is_text() => Err(self.columns.error_in(at, column, "is not a number").help(
                "write a plain number, without a unit or thousands separators, and 1 or 0 for yes or no; or `failed`, or `infeasible`; or leave the row's results empty",
            )),
            _ => Err(self.columns.error_in(at, column, "is too large").help(format!(
                "the limit is {LARGEST_VALUE:e}; for a run that went wrong, write `failed`"
            ))),
        }
        };
        let values: Vec<Option<f64>> = columns.iter().map(value).collect::<Result<_>>()?;
        if values.iter().all(Option::is_none) {
            return Ok(Results::Empty);
        }
        self.check_status(at)?;
        Ok(match values.iter().position(Option::is_none) {
            None => Results::Values(values.into_iter().flatten().collect()),
            Some(output) => Results::Lacking(output),
        })
    }

    /// Results beside a word such as `error` must not pass for good ones.
    fn check_status(&self, at: usize) -> Result<()> {
        let is_doubtful = |column: &usize| {
            !GOOD_STATUSES.contains(&&self.columns.text(at, *column).to_lowercase()[..])
        };
        self.headings.status.filter(is_doubtful).map_or(Ok(()), |column| {
            Err(self
                .columns
                .error_in(at, column, "does not say whether this row's results count")
                .help(
                    "write `ok`, `failed` or `infeasible`; if the column is for remarks, rename it",
                ))
        })
    }

    /// Its cells are written alike however the file was saved, so that the row is known again.
    fn left_out(&mut self, at: usize, fault: String) -> Told {
        let cell = |own: &headings::Heading| {
            let text = self.columns.text(at, own.column?).to_owned();
            let number = text.replace(',', ".").parse().ok();
            let text = number.map_or(text, |value| number::significant(value, 8));
            Some(format!("{} = {text}", own.name))
        };
        let all = self.headings.variables.iter().chain(&self.headings.outputs);
        Told::LeftOut { cells: all.filter_map(cell).collect::<Vec<_>>().join(", "), fault }
    }
}
