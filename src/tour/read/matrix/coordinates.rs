//! A table with a city on each line, whose header names the columns of the coordinates.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use super::square::numbering;
use crate::diagnostics::{Error, Result, limits};
use crate::input::ReadingLog;
use crate::input::grid::{Cell, Grid, Row, is_index, is_summary_word};
use crate::tour::cities::MEAN_EARTH_RADIUS_KM;
use crate::tour::{Cities, Metric};
use crate::wording::number::exact;
use crate::wording::phrase::{clipped, listed};

/// The header is looked for among so many rows.
const HEADER_WITHIN: usize = 20;
/// In fewer rows, a diagonal may be even by chance.
const FEWEST_FOR_A_DIAGONAL: usize = 5;
/// Squares of differences within this are far from overflow.
const PLANE: RangeInclusive<f64> = -1e100..=1e100;

const LENGTH_UNITS: [&str; 8] = ["mm", "cm", "m", "km", "in", "ft", "yd", "mi"];

struct CoordinateAxis {
    name: &'static str,
    /// A heading with one of these words names it.
    words: &'static [&'static str],
    range: RangeInclusive<f64>,
}

static X: CoordinateAxis =
    CoordinateAxis { name: "x", words: &["x", "xcoord", "easting"], range: PLANE };
static Y: CoordinateAxis =
    CoordinateAxis { name: "y", words: &["y", "ycoord", "northing"], range: PLANE };
static Z: CoordinateAxis = CoordinateAxis { name: "z", words: &["z", "zcoord"], range: PLANE };
static LATITUDE: CoordinateAxis =
    CoordinateAxis { name: "latitude", words: &["lat", "latitude"], range: -90.0..=90.0 };
/// Some count it eastwards all the way round.
static LONGITUDE: CoordinateAxis = CoordinateAxis {
    name: "longitude",
    words: &["lon", "lng", "long", "longitude"],
    range: -180.0..=360.0,
};

impl CoordinateAxis {
    fn columns(&self, header: &Row) -> Vec<usize> {
        (0..header.cells.len()).filter(|&at| header.cell(at).says(self.words)).collect()
    }
}

fn has_columns(header: &Row, axes: [&CoordinateAxis; 2]) -> bool {
    // "Cities by x and y" is a title.
    let [first, second] = axes.map(|axis| axis.columns(header));
    !first.is_empty() && !second.is_empty() && first != second
}

pub struct CoordinateTable<'a> {
    grid: &'a Grid,
    header: &'a Row,
    rows: &'a [Row],
    /// 1 if the header leaves out the labels of the rows, as R writes it.
    indent: usize,
}

impl<'a> CoordinateTable<'a> {
    pub fn find(grid: &'a Grid) -> Option<Self> {
        let top =
            grid.rows.iter().take(HEADER_WITHIN).take_while(|row| row.may_be_a_title()).enumerate();
        let headers = top.filter(|(_, row)| {
            !row.has_number()
                && (has_columns(row, [&X, &Y]) || has_columns(row, [&LATITUDE, &LONGITUDE]))
        });
        let (at, header) = headers.last()?;
        let rows = &grid.rows[at + 1..];
        let side = || rows.iter().map(|row| row.cell(0));
        // A remark after each row is no sign of that.
        let is_one_wider = |row: &Row| {
            row.cells.len() == header.cells.len() + 1
                && row.cells.last().is_some_and(Cell::is_number)
        };
        let is_indented = rows.iter().all(is_one_wider)
            && (is_index(side()) || side().all(Cell::is_text))
            && [&X, &Y, &LATITUDE, &LONGITUDE].iter().any(|axis| header.cell(0).says(axis.words));
        Some(Self { grid, header, rows, indent: usize::from(is_indented) })
    }

    /// Whether it is rather a matrix with cities called X and Y, whose diagonal holds one thing.
    ///
    /// # Errors
    /// If it is so small that this may be chance.
    pub fn is_a_matrix(&self) -> Result<bool> {
        let size = self.rows.len();
        let is_even_from = |first: usize| {
            let corner = self.rows[0].cell(first);
            first + size <= self.indent + self.header.cells.len()
                && self.rows.iter().zip(first..).all(|(row, at)| row.cell(at) == corner)
        };
        match size > 2 && (is_even_from(0) || is_even_from(1)) {
            true if size < FEWEST_FOR_A_DIAGONAL => Err(self.ambiguity(
                "if they are costs, label the rows as the columns; if coordinates, list the cities in another order",
            )),
            is_even => Ok(is_even),
        }
    }

    pub fn ambiguity(&self, cure: &str) -> Error {
        let message = "this table is ambiguous: it is square like a matrix of costs, and headed like coordinates";
        self.grid.error(self.header, message).help(cure)
    }

    pub fn cities(&self, log: &mut ReadingLog) -> Result<Cities> {
        let axes = self.axes()?;
        let columns: Vec<usize> =
            axes.iter().map(|axis| self.column(axis)).collect::<Result<_>>()?;
        self.check_rows()?;
        let is_on_the_globe = axes[0].name == LATITUDE.name;
        self.check_units(&columns, is_on_the_globe)?;
        let metric = if is_on_the_globe { Metric::GreatCircle } else { Metric::Straight };
        let mut cities = Cities::flat(metric, Vec::new());
        for row in self.rows {
            let coordinate = |at: usize| self.coordinate(row, columns[at], axes[at]);
            cities.points.push([coordinate(0)?, coordinate(1)?]);
            if axes.len() > 2 {
                cities.heights.push(coordinate(2)?);
            }
        }
        let between = self.headings(&columns);
        let distances = match is_on_the_globe {
            true => format!(
                "costs are great-circle distances in km, on a sphere of radius {MEAN_EARTH_RADIUS_KM} km, from the decimal degrees in {between}"
            ),
            false => format!("costs are straight-line distances, not rounded, from {between}"),
        };
        log.note(&self.grid.source, &distances);
        self.note_other_columns(&columns, log);
        Ok(cities)
    }

    fn axes(&self) -> Result<Vec<&'static CoordinateAxis>> {
        let is_flat = has_columns(self.header, [&X, &Y]);
        if is_flat && has_columns(self.header, [&LATITUDE, &LONGITUDE]) {
            let error =
                self.grid.error(self.header, "there are x and y, and also latitude and longitude");
            return Err(error.help("keep the pair that the distances are to come from"));
        }
        Ok(match is_flat {
            true if Z.columns(self.header).is_empty() => vec![&X, &Y],
            true => vec![&X, &Y, &Z],
            false => vec![&LATITUDE, &LONGITUDE],
        })
    }

    fn column(&self, axis: &CoordinateAxis) -> Result<usize> {
        let columns: Vec<usize> =
            axis.columns(self.header).iter().map(|at| at + self.indent).collect();
        let [column] = columns[..] else {
            let message = format!("{} could each be the {}", self.headings(&columns), axis.name);
            return Err(self
                .grid
                .error(self.header, message)
                .help("keep one, or rename the others"));
        };
        Ok(column)
    }

    /// Refuses headings that name radians, or that name different units in brackets.
    fn check_units(&self, columns: &[usize], is_on_the_globe: bool) -> Result<()> {
        let headings = || columns.iter().map(|column| self.header.cell(column - self.indent));
        let unit = |heading: &Cell| {
            let text = heading.plain().to_lowercase();
            let (_, bracketed) = text.split_once(['(', '['])?;
            let unit = bracketed.trim_end_matches([')', ']']).trim();
            LENGTH_UNITS.iter().position(|known| *known == unit)
        };
        let units: HashSet<usize> = headings().filter_map(unit).collect();
        let (message, cure) =
            if is_on_the_globe && headings().any(|cell| cell.says(&["rad", "radians"])) {
                ("these coordinates are in radians", "convert them to decimal degrees")
            } else if units.len() > 1 {
                ("these coordinates are in different units", "convert them to one")
            } else {
                return Ok(());
            };
        Err(self.grid.error(self.header, message).help(cure))
    }

    fn check_rows(&self) -> Result<()> {
        if !(2..=limits::DIMENSION).contains(&self.rows.len()) {
            let error = self
                .grid
                .error(self.header, format!("the number of cities is {}", self.rows.len()));
            return Err(error.help(format!("give from 2 to the limit of {}", limits::DIMENSION)));
        }
        let width = self.indent + self.header.cells.len();
        // Between spaces, a name of two words moves the numbers after it.
        let is_too_long = |row: &&Row| row.cells.iter().skip(width).any(Cell::may_be_a_number);
        if let Some(row) = self.rows.iter().find(is_too_long) {
            let message = format!("this row has {} cells, and the header {width}", row.cells.len());
            return Err(self.grid.error(row, message).help(
                "name every column, write decimal points, and put quotes around a name that holds the separator",
            ));
        }
        let last = &self.rows[self.rows.len() - 1];
        if is_summary_word(&last.cell(0).plain()) {
            let error = self.grid.error(last, "this row looks like a total, not a city");
            return Err(error.help("remove it, or rename it"));
        }
        Ok(())
    }

    fn coordinate(&self, row: &Row, column: usize, axis: &CoordinateAxis) -> Result<f64> {
        let value = self.grid.number(row, column).map_err(|error| {
            let form = if axis.range == PLANE {
                "a plain number"
            } else {
                "decimal degrees, negative to the south and west"
            };
            error.about(axis.name).help(format!("write {form}, as in -33.87"))
        })?;
        if axis.range.contains(&value) {
            return Ok(value);
        }
        let [low, high] = [*axis.range.start(), *axis.range.end()].map(exact);
        let error = self.grid.error(row, format!("the {} cannot be {}", axis.name, exact(value)));
        Err(error.help(format!(
            "it lies from {low} to {high}; check that the headings are over the right columns"
        )))
    }

    fn headings(&self, columns: &[usize]) -> String {
        const NAMED_COLUMNS: usize = 8;
        let heading = |&column: &usize| match column
            .checked_sub(self.indent)
            .map(|at| self.header.cell(at))
        {
            Some(Cell::Text(text)) => format!("`{}`", clipped(text, 40)),
            _ => format!("column {}", column + 1),
        };
        let headings: Vec<String> = columns.iter().map(heading).collect();
        listed(&headings, NAMED_COLUMNS)
    }

    fn note_other_columns(&self, used: &[usize], log: &mut ReadingLog) {
        let mut others: Vec<usize> =
            (0..self.grid.width()).filter(|at| !used.contains(at)).collect();
        let cells = |column: usize| self.rows.iter().map(move |row| row.cell(column));
        let names = others.iter().position(|&column| cells(column).all(Cell::is_text));
        let names = names.or_else(|| others.first().filter(|&&column| column == 0).map(|_| 0));
        if let Some(column) = names.map(|at| others.remove(at)) {
            log.note(
                &self.grid.source,
                &numbering(&cells(column).map(Cell::plain).collect::<Vec<_>>()),
            );
        }
        if !others.is_empty() {
            log.note(&self.grid.source, &format!("passed over: {}", self.headings(&others)));
        }
    }
}
