//! A table as Markdown and as LaTeX, in which users' text stays text.

mod latex;

use crate::wording::phrase::without_backticks;

pub struct Table {
    /// For its files.
    pub name: &'static str,
    pub title: String,
    pub note: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// How many columns at the left hold labels and not numbers.
    pub labels: usize,
}

impl Table {
    /// For its files, in which a backtick would show.
    pub fn without_backticks(mut self) -> Self {
        let cells = self.rows.iter_mut().flatten().chain(&mut self.header);
        cells
            .chain([&mut self.title, &mut self.note])
            .for_each(|text| *text = without_backticks(text));
        self
    }

    pub fn markdown(&self) -> String {
        let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
        let rule = (0..self.header.len())
            .map(|at| if at < self.labels { ":--" } else { "--:" }.to_owned());
        let cell = |(at, text): (usize, &String)| {
            if at >= self.labels && is_figure(text) { text.clone() } else { markdown(text) }
        };
        let rows: String =
            self.rows.iter().map(|row| line(row.iter().enumerate().map(cell).collect())).collect();
        let header = line(self.header.iter().map(|name| markdown(name)).collect());
        format!(
            "**{}**\n\n{header}{}{rows}\n{}\n",
            markdown(&self.title),
            line(rule.collect()),
            markdown(&self.note)
        )
    }

    pub fn latex(&self) -> String {
        latex::of(self)
    }
}

/// Whether it is a number with its interval, in which nothing can be markup.
fn is_figure(text: &str) -> bool {
    text.trim_start_matches("< ").chars().all(|c| c.is_ascii_digit() || " .,%e+-[]".contains(c))
}

fn markdown(text: &str) -> String {
    let escape = |c: char| match c {
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '&' => "&amp;".into(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' | '#' | '!' => format!("\\{c}"),
        _ if c.is_control() => " ".into(),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn special_characters_stay_text() {
        assert_eq!(markdown("<b>a_b|[c](d)"), "&lt;b&gt;a\\_b\\|\\[c\\](d)");
    }
}
