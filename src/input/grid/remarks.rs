//! Columns of remarks beside the numbers of a table.

use super::{Cell, Grid};
use crate::wording::phrase::clipped;

const REMARK_HEADINGS: [&str; 7] =
    ["remark", "remarks", "note", "notes", "comment", "comments", "description"];

/// A column that has been taken out of a table.
pub struct RemarkColumn {
    /// From 0.
    pub place: usize,
    pub heading: Option<String>,
}

impl RemarkColumn {
    /// What `check` says of it.
    pub fn note(&self) -> String {
        match &self.heading {
            Some(heading) => format!("the column `{}` is passed over", clipped(heading, 60)),
            None => format!("column {}, which holds words, is passed over", self.place + 1),
        }
    }
}

impl Cell {
    /// Whether it says that whatever stands under it is no data.
    pub fn heads_remarks(&self) -> bool {
        self.is_text() && REMARK_HEADINGS.contains(&&*self.plain().to_lowercase())
    }

    /// Whether it is a number, or may be one gone wrong.
    pub fn may_be_a_number(&self) -> bool {
        match self {
            Self::Number(_) => true,
            Self::Text(text) => self.is_botched() || text.starts_with(char::is_numeric),
            _ => false,
        }
    }
}

impl Grid {
    /// Takes out each column after the first that is headed as remarks, or has words and no numbers
    /// under a heading that does not `promise_numbers`.
    pub fn drop_remarks(&mut self, promise_numbers: fn(&Cell) -> bool) -> Vec<RemarkColumn> {
        let Some(body) = self.rows.iter().position(|row| row.has_number()) else {
            return Vec::new();
        };
        let with_numbers: Vec<_> = self.rows.iter().filter(|row| row.has_number()).collect();
        let holds_words = |place: usize| {
            let cells = || with_numbers.iter().map(move |row| row.cell(place));
            !cells().any(Cell::may_be_a_number) && cells().any(Cell::is_text)
        };
        let remarks = (1..self.width().min(self.widest_with_remarks())).filter_map(|place| {
            let heading = self.heading_of(place, body);
            // In a single row, or after a space, a word is as likely a spoilt number or its unit.
            let words_can_tell =
                with_numbers.len() > 1 && (self.delimiter != b' ' || heading.is_some());
            let is_remark = heading.is_some_and(Cell::heads_remarks)
                || words_can_tell && holds_words(place) && !heading.is_some_and(promise_numbers);
            is_remark.then(|| RemarkColumn { place, heading: heading.map(Cell::plain) })
        });
        let remarks: Vec<RemarkColumn> = remarks.collect();
        self.take_out(&remarks);
        remarks
    }

    /// Takes out the columns that the first row heads as remarks.
    pub fn drop_headed_remarks(&mut self) -> Vec<RemarkColumn> {
        let headings = self.rows[0].cells.iter().enumerate().filter(|(_, c)| c.heads_remarks());
        let remarks: Vec<RemarkColumn> = headings
            .map(|(place, cell)| RemarkColumn { place, heading: Some(cell.plain()) })
            .collect();
        self.take_out(&remarks);
        remarks
    }

    /// One very long row among many must not make the look at every column take hours.
    fn widest_with_remarks(&self) -> usize {
        2 * crate::diagnostics::limits::CSV_CELLS / self.rows.len()
    }

    /// `body` is the first row with a number, which heads the columns if their labels are numbers.
    fn heading_of(&self, place: usize, body: usize) -> Option<&Cell> {
        let above = body.checked_sub(1).map(|row| self.rows[row].cell(place));
        let among_numbers = Some(self.rows[body].cell(place)).filter(|cell| cell.heads_remarks());
        above.filter(|cell| cell.is_text()).or(among_numbers)
    }

    /// The `columns` are in their order.
    fn take_out(&mut self, columns: &[RemarkColumn]) {
        for row in &mut self.rows {
            let mut places = 0..;
            row.cells.retain(|_| {
                let place = places.next();
                columns.binary_search_by_key(&place, |column| Some(column.place)).is_err()
            });
            row.trim_end();
        }
        // A table keeps a row, for an error to point at.
        if self.rows.iter().any(|row| !row.cells.is_empty()) {
            self.rows.retain(|row| !row.cells.is_empty());
        }
    }
}
