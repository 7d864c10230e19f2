//! A table as LaTeX that needs no package, and fits the page of a standard class.

mod characters;
mod layout;
mod text;

use self::characters::{FALLBACK, FALLBACK_DEFINITION};
use self::layout::{PADDING_EMS, PAGE_EMS, SetColumn, figure_lines};
use super::Table;
use crate::wording::phrase::clipped;

/// Lines of `\small` on a page of the standard classes, less room for a caption and the rules.
const PAGE_LINES: usize = 32;
/// TeX first sets a caption on one line, which may not be longer than about five metres.
const CAPTION_CHARACTERS: usize = 250;

/// One row, or the heading.
struct SetRow {
    source: String,
    lines: usize,
}

/// A `table` environment, or several under one number if it is longer than a page.
pub fn of(table: &Table) -> String {
    let mut pages: Vec<Vec<String>> = Vec::new();
    let mut room = 0;
    for block in layout::blocks(table) {
        let heading = row(table, &block, &table.header, true);
        let rows: Vec<SetRow> =
            table.rows.iter().map(|cells| row(table, &block, cells, false)).collect();
        let mut rest = &rows[..];
        while !rest.is_empty() {
            let needed = |rows: &[SetRow]| {
                1 + heading.lines + rows.iter().map(|row| row.lines).sum::<usize>()
            };
            if needed(rest) > room {
                pages.push(Vec::new());
                room = PAGE_LINES;
            }
            let count = (2..=rest.len()).take_while(|&count| needed(&rest[..count]) <= room).last();
            let (here, later) = rest.split_at(count.unwrap_or(1));
            room = room.saturating_sub(needed(here));
            pages
                .last_mut()
                .into_iter()
                .for_each(|page| page.push(tabular(table, &block, &heading, here)));
            rest = later;
        }
    }
    let floats = pages.iter().enumerate().map(|(at, tabulars)| float(table, tabulars, at > 0));
    let source: String = floats.collect();
    if source.contains(FALLBACK) { format!("{FALLBACK_DEFINITION}{source}") } else { source }
}

fn float(table: &Table, tabulars: &[String], is_continued: bool) -> String {
    let sentence =
        |words: &str| text::breakable(&clipped(words, CAPTION_CHARACTERS), PAGE_EMS / 2.0).source;
    let title = sentence(&table.title);
    // LaTeX can hold back only so many floats, so the earlier pages are put out first.
    let (before, caption) = if is_continued {
        ("\\clearpage\n\\addtocounter{table}{-1}\n", format!("{title} (continued)."))
    } else {
        ("", format!("{title}. {}", text::breakable(&table.note, PAGE_EMS / 2.0).source))
    };
    format!(
        "{before}\\begin{{table}}\n\\centering\n\\caption{{{caption}}}\\smallskip\n\
         \\small\\frenchspacing\\setlength{{\\tabcolsep}}{{{PADDING_EMS}em}}\n{}\\end{{table}}\n",
        tabulars.join("\\par\\medskip\n")
    )
}

fn tabular(table: &Table, block: &[SetColumn], heading: &SetRow, rows: &[SetRow]) -> String {
    let columns = "l".repeat(table.labels) + &"r".repeat(block.len() - table.labels);
    let rows: String = rows.iter().map(|row| &row.source[..]).collect();
    format!(
        "\\begin{{tabular}}{{{columns}}}\n\\hline\n{}\\hline\n{rows}\\hline\n\\end{{tabular}}\n",
        heading.source
    )
}

fn row(table: &Table, block: &[SetColumn], cells: &[String], is_heading: bool) -> SetRow {
    let mut lines = 1;
    let cell = |&SetColumn { at, ems, .. }: &SetColumn| {
        let content = &cells[at];
        let is_label = at < table.labels;
        if text::width(content) <= ems {
            return text::escaped(content);
        }
        let parts = if is_label || is_heading { vec![&content[..]] } else { figure_lines(content) };
        let parts: Vec<_> = parts.into_iter().map(|part| text::breakable(part, ems)).collect();
        lines = lines.max(parts.iter().map(|part| part.lines).sum());
        let sources: Vec<String> = parts.into_iter().map(|part| part.source).collect();
        let edge = if is_label { "raggedright" } else { "raggedleft" };
        let ems = (ems * 100.0).ceil() / 100.0;
        format!("\\parbox[t]{{{ems}em}}{{\\{edge}\\strut {}\\strut}}", sources.join("\\par "))
    };
    let source = block.iter().map(cell).collect::<Vec<_>>().join(" & ") + " \\\\\n";
    SetRow { source, lines }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(rows: usize, figures: usize) -> Table {
        let row = |name: String| {
            let figures = (0..figures).map(|at| format!("{name}.{at}0000"));
            [format!("row {name}")].into_iter().chain(figures).collect()
        };
        Table {
            name: "test",
            title: "Title".into(),
            note: "Note.".into(),
            header: row("0".into()),
            rows: (1..=rows).map(|at| row(at.to_string())).collect(),
            labels: 1,
        }
    }

    #[test]
    fn a_small_table_is_one_plain_tabular() {
        let source = of(&table(2, 2));
        assert_eq!(source.matches("\\begin{tabular}{lrr}").count(), 1);
        assert!(source.contains("\nrow 2 & 2.00000 & 2.10000 \\\\\n"), "{source}");
    }

    #[test]
    fn a_table_that_is_split_has_every_figure_once_beside_its_label() {
        let table = table(70, 10);
        let source = of(&table);
        assert_eq!(source.matches("\\begin{table}").count(), 6);
        assert_eq!(source.matches("(continued)").count(), 5);
        for row in &table.rows {
            let lines =
                source.lines().filter_map(|line| line.strip_prefix(&format!("{} & ", row[0])));
            let figures: Vec<&str> =
                lines.flat_map(|line| line.trim_end_matches(" \\\\").split(" & ")).collect();
            assert_eq!(figures, row[1..]);
        }
    }
}
