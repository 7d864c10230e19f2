//! What the page is made of.

use super::Table;
use super::figures::Figure;
use crate::results::ReportFile;

pub struct Section {
    pub title: String,
    /// Starts the names of its files.
    pub prefix: String,
    pub blocks: Vec<Block>,
}

pub enum Block {
    Heading(String),
    Text(String),
    /// A paragraph that opens in bold.
    Finding {
        headline: String,
        rest: String,
    },
    /// A sentence about a solution, which may be very long.
    Solution {
        solution: String,
        rest: String,
    },
    /// In small print.
    Note(String),
    List(Vec<String>),
    Caveat(String),
    Warnings(Vec<String>),
    Command(String),
    Figures(Vec<Figure>),
    Table(Table),
}

impl Block {
    pub fn finding(headline: impl Into<String>, rest: impl Into<String>) -> Self {
        Self::Finding { headline: headline.into(), rest: rest.into() }
    }

    pub fn figures(figures: impl IntoIterator<Item = Figure>) -> Self {
        Self::Figures(figures.into_iter().collect())
    }
}

impl Section {
    pub fn new(title: &str, blocks: Vec<Block>) -> Self {
        Self { title: title.into(), prefix: String::new(), blocks }
    }

    pub fn of_exhibits(
        title: &str,
        notes: Vec<String>,
        figures: Vec<Figure>,
        tables: Vec<Table>,
    ) -> Self {
        let notes = notes.into_iter().map(Block::Note);
        Self::new(
            title,
            notes
                .chain([Block::Figures(figures)])
                .chain(tables.into_iter().map(Block::Table))
                .collect(),
        )
    }

    /// Its figures and tables.
    pub fn files(self) -> Vec<ReportFile> {
        let prefix = self.prefix;
        let mut files = Vec::new();
        for block in self.blocks {
            match block {
                Block::Figures(figures) => {
                    files.extend(figures.into_iter().map(|figure| ReportFile {
                        path: format!("plots/{prefix}{}.svg", figure.name),
                        text: figure.svg,
                    }));
                }
                Block::Table(table) => {
                    let table = table.without_backticks();
                    let stem = format!("tables/{prefix}{}", table.name);
                    files.push(ReportFile { path: format!("{stem}.md"), text: table.markdown() });
                    files.push(ReportFile { path: format!("{stem}.tex"), text: table.latex() });
                }
                _ => {}
            }
        }
        files
    }
}
