//! The layout of a matrix whose columns are in the order of its rows, with labels or without.

use super::square::Square;
use crate::diagnostics::{Error, Result, limits};
use crate::input::grid::{Cell, Grid, Row, is_index, width_of};
use crate::wording::phrase::clipped;

/// A table of at most so many columns, and more rows, may be coordinates that lack their header.
const WIDEST_COORDINATES: usize = 4;

pub struct InOrder<'a> {
    pub square: Square<'a>,
    header: Option<&'a Row>,
}

impl<'a> InOrder<'a> {
    pub fn find(grid: &'a Grid) -> Result<Self> {
        let (heading, mut rows) = grid.rows.split_at(grid.heading_rows());
        let mut header = heading.last();
        let headed = header.is_some_and(|row| row.cells.len() >= rows[0].cells.len());
        if !headed && has_number_header(grid, rows)? {
            header = Some(&rows[0]);
            rows = &rows[1..];
        }
        let size = rows.len();
        let width = width_of(rows);
        let top = header.and_then(|row| row.cells.get(row.cells.len().checked_sub(size)?..));
        let side = || rows.iter().map(|row| row.cell(0));
        let matching = top.is_some_and(|top| top.iter().eq(side()));
        if let Some((top, row)) = top.zip(header)
            && !matching
            && width >= size
            && size <= limits::MATRIX_CITIES
            && side().all(|label| top.contains(label))
        {
            return Err(grid
                .error(row, "the columns are labelled in another order than the rows")
                .help("sort both the same way"));
        }
        // A wide first row shows the labels even where the last row ends in an empty diagonal.
        let named = side().all(Cell::is_text) || side().any(Cell::is_text) && width > size;
        let first = usize::from(named || matching || width == size + 1 && is_index(side()));
        if let Some(row) = rows.iter().find(|row| row.cells.len() > first + size) {
            return Err(not_square(grid, row, row.cells.len() - first, size));
        }
        if width + 1 < first + size || width < first + size && rows[0].cells.len() == width {
            return Err(not_square(grid, &rows[0], width - first, size));
        }
        let square = Square {
            source: &grid.source,
            rows: rows.iter().collect(),
            columns: (first..first + size).collect(),
            labels: side().filter(|_| first > 0).map(Cell::plain).collect(),
            is_matched: matching,
            notes: Vec::new(),
        };
        Ok(Self { square, header })
    }

    /// A triangle whose last rows are lost is still a triangle. Only its header shows the loss.
    pub fn check_header(&self, grid: &Grid) -> Result<()> {
        let end = self.square.columns.last().map_or(0, |last| last + 1);
        match self.header.filter(|header| header.cells.len() > end) {
            Some(header) => Err(grid
                .error(
                    header,
                    format!("the column `{}` has no row", clipped(&header.cell(end).plain(), 40)),
                )
                .help("a cost matrix is square: add the row, or remove the column")),
            None => Ok(()),
        }
    }

    /// Refuses labels that speak against this layout, though every arc has a number.
    pub fn check_labels(&self) -> Result<()> {
        let Square { rows, source, labels, columns, .. } = &self.square;
        let Some(header) = self.header.filter(|_| !labels.is_empty()) else { return Ok(()) };
        let error = |message: String| source.line(header.line).error(message);
        let corner = header.cell(0);
        let is_on_the_diagonal = rows.iter().zip(columns).all(|(row, &at)| row.cell(at) == corner);
        if corner.is_text() && is_on_the_diagonal && header.has_number() {
            let message = "this row is ambiguous: it may hold the first city's costs, or labels";
            return Err(error(message.into()).help("write 0 on the diagonal"));
        }
        let top = &header.cells[usize::from(header.cells.len() > rows.len())..];
        let mut pairs = rows.iter().map(|row| row.cell(0)).zip(top);
        match pairs.find(|(label, above)| label.is_text() && label != above && top.contains(label))
        {
            Some((label, _)) => Err(error(format!(
                "the rows and columns have different labels, and `{}` has another place among each",
                clipped(&label.plain(), 40)
            ))
            .help("give the columns the same labels as the rows, in any order")),
            None => Ok(()),
        }
    }
}

fn not_square(grid: &Grid, row: &Row, values: usize, size: usize) -> Error {
    let cure = if values < size && values <= WIDEST_COORDINATES {
        "a cost matrix is square; if these are coordinates, head their columns x and y, or latitude and longitude"
    } else {
        "a cost matrix is square: it has a row and a column for each city"
    };
    grid.error(row, format!("this row has {values} values, but there are {size} rows")).help(cure)
}

/// Whether the first row, though it holds numbers, labels the columns.
fn has_number_header(grid: &Grid, rows: &[Row]) -> Result<bool> {
    let [first, body @ ..] = rows else { return Ok(false) };
    if body.len() < 2 {
        return Ok(false);
    }
    let side = || body.iter().map(|row| row.cell(0));
    let labels = match &first.cells[..] {
        cornerless if cornerless.len() == body.len() => {
            return Ok(
                is_index(cornerless) || body[0].cells.len() > body.len() && side().eq(cornerless)
            );
        }
        [corner, labels @ ..] if labels.len() == body.len() && !corner.is_number() => labels,
        _ => return Ok(false),
    };
    if matches!(first.cell(0), Cell::Missing | Cell::Infinite) {
        return Ok(false);
    }
    let empty_diagonal = body.iter().enumerate().all(|(at, row)| row.cell(at + 1).is_blank());
    if is_index(labels) && (is_index(side()) || side().all(Cell::is_text)) {
        return Ok(true);
    }
    if side().eq(labels) && empty_diagonal {
        return Err(grid
            .error(first, "this row is ambiguous: it may hold the first city's costs, or labels")
            .help(
                "if they are costs, write 0 in the empty corner; if labels, write `city` there",
            ));
    }
    Ok(side().eq(labels))
}
