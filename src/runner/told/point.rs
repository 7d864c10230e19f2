//! Where a row of a table of results was run.

use super::ResultsTable;
use crate::calls::AskedCall;
use crate::diagnostics::{Error, Result};
use crate::input::grid::Cell;
use crate::space::{Domain, Variable};
use crate::wording::number;
use crate::wording::phrase::clipped;

/// A number that was copied keeps its value to within this share.
const SAME_NUMBER: f64 = 1e-6;

pub enum Place {
    /// The ranges, though perhaps between steps or beyond the constraints.
    Within(Vec<f64>),
    /// With what is wrong, as in "temperature = 95".
    Outside(String),
}

impl Place {
    pub fn x(&self) -> Option<&[f64]> {
        if let Self::Within(x) = self { Some(x) } else { None }
    }
}

/// Whether a cell's `text` is `value`, as a spreadsheet may have rewritten it.
fn denotes(text: &str, value: &str) -> bool {
    let number = |text: &str| text.replace(',', ".").parse::<f64>().ok();
    let is_near = |(a, b): (f64, f64)| (a - b).abs() <= SAME_NUMBER * b.abs();
    let (text, value) = (text.strip_prefix('\'').unwrap_or(text).trim(), value.trim());
    text.to_lowercase() == value.to_lowercase()
        || number(text).zip(number(value)).is_some_and(is_near)
}

/// The place of `text` among `values`: as it is, or else of the only one that it denotes.
fn position_of(text: &str, values: &[String]) -> Option<usize> {
    let mut near = (0..values.len()).filter(|&at| denotes(text, &values[at]));
    let exact = values.iter().position(|value| value == text);
    exact.or_else(|| near.next().filter(|_| near.next().is_none()))
}

impl ResultsTable<'_> {
    /// A call's cells that are empty or missing are as it was `asked`.
    pub(super) fn point(
        &mut self,
        at: usize,
        asked: Option<&AskedCall>,
        seed: Option<u32>,
    ) -> Result<Place> {
        let space = &self.problem.facts.space;
        self.check_draws(at, seed)?;
        if space.row_labels().is_some() {
            return self.alternative(at, asked);
        }
        let mut x = asked.map_or_else(|| vec![0.0; space.dimension()], |asked| asked.x.clone());
        let (mut lacking, mut outside) = (Vec::new(), None);
        for (place, (variable, slots)) in space.elements().enumerate() {
            let column = self.headings.variables[place].column;
            let Some(column) = column.filter(|&column| !self.columns.text(at, column).is_empty())
            else {
                if asked.is_none() && !slots.is_empty() {
                    x[slots.start] = variable.domain.ends()[0];
                    lacking.push((slots.start, place));
                }
                continue;
            };
            let own = asked.map(|asked| &asked.x[slots.clone()]);
            match self.value(at, column, variable, own)? {
                Some(value) => x[slots].copy_from_slice(&value),
                None => outside = outside.or(Some(self.quote(at, column, variable))),
            }
        }
        let idle: Vec<usize> = space.idle_slots(&x).collect();
        if let Some(&(_, place)) = lacking.iter().find(|(slot, _)| !idle.contains(slot)) {
            let own = &self.headings.variables[place];
            let name = clipped(&own.name, 60);
            return match own.column {
                Some(_) => Ok(Place::Outside(format!("no `{name}`"))),
                None => Err(self.no_column(at, &name)),
            };
        }
        space.settle(&mut x);
        if asked.is_none_or(|asked| asked.x != x) {
            space.undo_rounding(&mut x);
        }
        Ok(outside.map_or(Place::Within(x), Place::Outside))
    }

    fn no_column(&self, at: usize, name: &str) -> Error {
        self.columns
            .error_at(at, format!("this row is earlier data, and no column is headed `{name}`"))
            .help("earlier data need a column for each variable that is searched")
    }

    fn quote(&self, at: usize, column: usize, variable: &Variable) -> String {
        let [name, text] =
            [&variable.name, self.columns.text(at, column)].map(|own| clipped(own, 60));
        format!("{name} = {text}, where it must be {}", variable.allowed())
    }

    /// A variable's numbers in a point. None if the problem has no such value.
    fn value(
        &mut self,
        at: usize,
        column: usize,
        variable: &Variable,
        asked: Option<&[f64]>,
    ) -> Result<Option<Vec<f64>>> {
        let domain = &variable.domain;
        let text = self.columns.text(at, column).to_owned();
        let is_number =
            domain.is_numeric() || matches!(domain, Domain::Choice { numbers: Some(_), .. });
        let number = match is_number.then(|| self.columns.cell(at, column)) {
            None => None,
            Some(Cell::Number(value)) => Some(value),
            Some(Cell::Missing) if asked.is_none() => return Ok(None),
            Some(_) => {
                let error = self.columns.error_in(at, column, "is not a number");
                return Err(
                    error.help("write a plain number, without a unit or thousands separators")
                );
            }
        };
        let found = match (domain, number) {
            (Domain::Choice { values, .. }, _) => {
                let kept = asked.filter(|asked| denotes(&text, &variable.text(asked)));
                position_of(&text, values).map(|at| vec![at as f64]).or(kept.map(<[f64]>::to_vec))
            }
            (_, Some(number)) => match asked.filter(|asked| domain.is_kept(asked[0], number)) {
                Some(asked) => Some(asked.to_vec()),
                None => domain.holding(number).map(|held| vec![held]),
            },
            (Domain::Permutation { .. }, _) => variable.read_text(&text),
            _ => return Ok(denotes(&text, &variable.text(&[])).then(Vec::new)),
        };
        // In a row that was asked for, another word is more likely mistyped than meant.
        if found.is_none() && number.is_none() && asked.is_some() {
            let error = self.columns.error_in(at, column, "is no value of that variable");
            return Err(error.help(format!("it must be {}", variable.allowed())));
        }
        Ok(found)
    }

    /// Of a list of designs: the one with the values that the row has, and if several have, with its name.
    fn alternative(&self, at: usize, asked: Option<&AskedCall>) -> Result<Place> {
        let space = &self.problem.facts.space;
        let labels = space.row_labels().unwrap_or_default();
        let text_of = |place: usize| {
            let column = self.headings.variables[place].column?;
            Some(self.columns.text(at, column)).filter(|text| !text.is_empty())
        };
        let named = text_of(0)
            .map_or(asked.map(|asked| asked.x[0] as usize), |text| position_of(text, labels));
        let columns = || space.passed_on().iter().zip(1..);
        let fits = |&row: &usize| {
            columns().all(|(own, place)| {
                text_of(place).is_none_or(|text| denotes(text, &own.text(&[row as f64])))
            })
        };
        let is_whole = columns().all(|(_, place)| text_of(place).is_some());
        if !is_whole && named.is_none() && self.headings.variables[0].column.is_none() {
            return Err(self.no_column(at, &space.declared()[0].name));
        }
        let by_values = || (0..labels.len()).find(fits).filter(|_| is_whole);
        let renamed =
            named.filter(|row| !fits(row) && asked.is_some_and(|own| own.x[0] != *row as f64));
        if let Some((row, column)) = renamed.zip(self.headings.variables[0].column) {
            let error = self.columns.error_in(at, column, "has other values than this row");
            return Err(error
                .help(format!("correct the name, or the values: {}", space.quote(&[row as f64]))));
        }
        Ok(match named.filter(fits).or_else(by_values) {
            Some(row) => Place::Within(vec![row as f64]),
            None => Place::Outside("none of the alternatives".into()),
        })
    }

    /// A drawn input is a function of the seed, and is stored nowhere.
    fn check_draws(&mut self, at: usize, seed: Option<u32>) -> Result<()> {
        let space = &self.problem.facts.space;
        for (input, own) in
            space.drawn().iter().zip(&self.headings.variables[space.declared().len()..])
        {
            let Some(seed) = seed else {
                let error = self.columns.error_at(
                    at,
                    format!("this row has no seed, from which `{}` is drawn", input.name),
                );
                return Err(error.help("with a `draw`, earlier data can only be rows that sa-exp has asked for, with their `seed`"));
            };
            let drawn = number::exact(input.value(seed));
            let differs = |&column: &usize| {
                let text = self.columns.text(at, column);
                !text.is_empty() && !denotes(text, &drawn)
            };
            if let Some(column) = own.column.filter(differs) {
                let error = self.columns.error_in(
                    at,
                    column,
                    &format!("is not what the seed draws, which is {drawn}"),
                );
                return Err(
                    error.help("a drawn input cannot be edited; run the row as it was asked for")
                );
            }
        }
        Ok(())
    }
}
