//! Finds an observation in what a program prints, a line at a time, and never guesses.

use std::collections::VecDeque;
use std::sync::OnceLock;

use super::numbers::{LabelledText, count, number, numbers, pairs, without_colours};
use super::patterns::{Matches, Patterns};
use super::values::{finite, from_json, missing, outputs_line, quoted};
use crate::process::{CallError, parse_json};
use crate::wording::phrase::{clipped, counted};

/// Lines that may follow the value, in any letter case and with or without a `.` or `!`.
const CLOSING_LINES: [&str; 3] = ["done", "end", "finished"];
/// The lines that are kept, from which a message can suggest `outputs`.
const RECENT_LINES: usize = 12;
/// An indented JSON object that grows longer than this is taken as plain lines.
const OBJECT_BYTES: usize = 1 << 20;
/// Matches a line that is one number.
const LONE_NUMBER: &str = r"(?i)^\s*([-+]?(?:[.0-9]\S*|nan|inf))\s*$";

pub struct Transcript<'a> {
    /// The file that the lines come from, if not from stdout.
    pub source: Option<String>,
    names: &'a [String],
    matches: Option<Matches<'a>>,
    /// The lines so far of what may be an indented JSON object.
    object: String,
    /// The last line that is not all numbers, which may head the rows that follow it.
    heading: String,
    /// The last text after each name.
    labelled: Vec<Option<String>>,
    /// A line since the last of those that tells of a failure.
    alarm: Option<String>,
    /// Without blank and closing lines.
    recent: VecDeque<String>,
    /// Counted no further than 2.
    numbers: usize,
}

/// Whether a line tells of a failure. `error = 0.03` is a value, and `Error: 3` is not.
fn is_alarm(line: &str) -> bool {
    let (word, rest) = line.split_at(line.find(|c: char| !c.is_alphabetic()).unwrap_or(line.len()));
    let is_label = rest.starts_with(':') && (word != "error" || number(&rest[1..]).is_none());
    let is_shouted =
        ["ERROR", "FATAL"].contains(&word) && !rest.trim_start().starts_with(['=', '_']);
    let crashes = ["Segmentation fault", "Abort trap", "Killed:", "Bus error"];
    let is_crash = crashes.iter().any(|crash| line.contains(crash));
    let is_error_label = is_label && ["error", "fatal"].contains(&word.to_lowercase().as_str());
    let is_short = word.len() <= "infinity".len() && line.len() <= 16;
    let is_not_finite = is_short && number(line).is_some_and(|value| !value.is_finite());
    is_shouted || is_crash || is_error_label || is_not_finite
}

impl<'a> Transcript<'a> {
    pub fn new(names: &'a [String], patterns: Option<&'a Patterns>) -> Self {
        Self {
            source: None,
            object: String::new(),
            heading: String::new(),
            names,
            matches: patterns.map(Matches::new),
            labelled: vec![None; names.len()],
            alarm: None,
            recent: VecDeque::new(),
            numbers: 0,
        }
    }

    pub fn push(&mut self, line: &str) {
        let line = without_colours(line);
        if let Some(matches) = &mut self.matches {
            matches.push(&line);
        }
        if self.object.is_empty() && line.trim_end() != "{" {
            return self.take(&line);
        }
        self.object.extend([&line, "\n"]);
        if line.trim_end() == "}" || self.object.len() > OBJECT_BYTES {
            self.end_object();
        }
    }

    /// An indented JSON object counts as one line, so that a key deep inside is not taken for an output.
    fn end_object(&mut self) {
        let text = std::mem::take(&mut self.object);
        match parse_json(&text) {
            Ok(object) => self.take(&object.to_string()),
            Err(_) => text.lines().for_each(|line| self.take(line)),
        }
    }

    fn take(&mut self, line: &str) {
        let line = line.trim();
        let bare = line.trim_end_matches(['.', '!']);
        if line.is_empty() || CLOSING_LINES.iter().any(|closing| bare.eq_ignore_ascii_case(closing))
        {
            return;
        }
        if self.names.is_empty() && self.numbers < 2 {
            self.numbers += count(line);
        } else if !self.names.is_empty() && self.matches.is_none() {
            self.take_labelled(line);
        }
        let mut kept = if self.recent.len() == RECENT_LINES {
            self.recent.pop_front().unwrap_or_default()
        } else {
            String::new()
        };
        line.clone_into(&mut kept);
        self.recent.push_back(kept);
    }

    fn take_labelled(&mut self, line: &str) {
        if numbers(line).is_none() {
            line.clone_into(&mut self.heading);
        }
        if is_alarm(line) {
            self.alarm = Some(line.to_owned());
        }
        for LabelledText { label, text } in pairs(line) {
            if let Some(at) = self.names.iter().position(|name| name == label) {
                self.labelled[at] = Some(text.to_owned());
                self.alarm = None;
            }
        }
    }

    /// "printed `LINE`", or for a file "wrote `LINE` to FILE".
    fn gave(&self, what: &str) -> String {
        self.source
            .as_ref()
            .map_or_else(|| format!("printed {what}"), |file| format!("wrote {what} to `{file}`"))
    }

    fn gave_last(&self, line: &str) -> String {
        format!("{} as its last line", self.gave(&format!("`{}`", clipped(line, 200))))
    }

    /// One value for each name, or without any the one value. None for an infeasible point.
    /// `label` is that of the one value in the first call that gave one.
    pub fn values(mut self, label: &OnceLock<String>) -> Result<Option<Vec<f64>>, CallError> {
        self.end_object();
        let Some(last) = self.recent.back().cloned() else {
            let wanted = if self.names.is_empty() {
                "its last line must be the value".into()
            } else {
                format!("it must give {}", quoted(self.names))
            };
            return Err(format!("{}; {wanted}", self.gave("nothing")).into());
        };
        if last.eq_ignore_ascii_case("infeasible") {
            return Ok(None);
        }
        let object = last.starts_with('{').then(|| parse_json(&last).ok()).flatten();
        let values = match (self.matches.take(), object) {
            (Some(matches), _) => match matches.values(self.names)? {
                _ if is_alarm(&last) => Err(self.gave_last(&last).into()),
                values => Ok(values),
            },
            (None, Some(object)) => from_json(&object, self.names),
            (None, None) if self.names.is_empty() => {
                let value = self.one_value(&last)?;
                self.check_label(&last, label).map(|()| vec![value])
            }
            (None, None) => self.named_values(&last).map_err(CallError::from),
        };
        values.map(Some)
    }

    /// By the names in its heading if that has any, and otherwise in order.
    fn values_in_row(&self, row: &[f64], last: &str) -> Result<Vec<f64>, String> {
        let cells: Vec<&str> = match self.heading.contains([',', ';', '\t']) {
            true => self.heading.split([',', ';', '\t']).collect(),
            false => self.heading.split_whitespace().collect(),
        };
        let cells: Vec<&str> = cells
            .iter()
            .map(|cell| cell.trim_matches([' ', '"', '#']))
            .filter(|cell| !cell.is_empty())
            .collect();
        let is_headed = cells.len() == row.len()
            && self
                .names
                .iter()
                .any(|name| cells.iter().any(|cell| cell.eq_ignore_ascii_case(name)));
        if !is_headed && row.len() != self.names.len() {
            let count = counted(row.len() as u64, "number");
            return Err(format!(
                "{}, which is {count} for the outputs {}",
                self.gave_last(last),
                quoted(self.names)
            ));
        }
        let value = |(at, name): (usize, &String)| {
            let column =
                if is_headed { cells.iter().position(|cell| cell == name) } else { Some(at) };
            let others: Vec<&str> = cells
                .iter()
                .copied()
                .filter(|cell| !self.names.iter().any(|name| name == cell))
                .collect();
            let value = row[column.ok_or_else(|| missing(name, &others))?];
            finite(name, Some(value), &value.to_string())
        };
        self.names.iter().enumerate().map(value).collect()
    }

    fn named_values(&self, last: &str) -> Result<Vec<f64>, String> {
        if self.labelled.iter().all(Option::is_none)
            && let Some(row) = numbers(last)
        {
            return self.values_in_row(&row, last);
        }
        let value = |(name, text): (&String, &Option<String>)| match text {
            Some(text) => finite(name, number(text).or_else(|| flag(text)), text),
            None => {
                let labels = self.recent.iter().flat_map(|line| pairs(line)).map(|pair| pair.label);
                let others: Vec<&str> =
                    labels.filter(|label| !self.names.iter().any(|name| name == label)).collect();
                Err(format!(
                    "{}. It {}",
                    missing(name, &others).trim_end_matches('.'),
                    self.gave_last(last)
                )
                .replace("?.", "?"))
            }
        };
        let values = self.names.iter().zip(&self.labelled).map(value).collect::<Result<_, _>>()?;
        self.alarm.as_ref().map_or(Ok(values), |line| {
            Err(format!("{} after its outputs", self.gave(&format!("`{}`", clipped(line, 200)))))
        })
    }

    fn one_value(&self, last: &str) -> Result<f64, CallError> {
        let is_value = |text: &str| number(text).filter(|value| value.is_finite());
        if let Some(value) = is_value(last) {
            return Ok(value);
        }
        let labelled = if is_alarm(last) { Vec::new() } else { pairs(last) };
        let values: Option<Vec<f64>> = labelled.iter().map(|pair| is_value(pair.text)).collect();
        match values.as_deref() {
            Some(&[only]) if self.numbers == 1 => Ok(only),
            Some([_, ..]) => Err(CallError::fatal(format!(
                "{}, and other numbers too, so its value is not clear; add to [problem], with the objective first: {}",
                self.gave_last(last),
                self.suggestion()
            ))),
            _ => {
                let may_be_remark = !is_alarm(last) && self.has_lone_number();
                let hint = if may_be_remark {
                    format!(". If that is only a remark, add to [problem]: {}", self.suggestion())
                } else {
                    String::new()
                };
                Err(format!(
                    "{}, which is neither a finite number nor `infeasible`{hint}",
                    self.gave_last(last)
                )
                .into())
            }
        }
    }

    /// A program that prints `cost = 95` in one call and `residual = 0.02` in another has failed in one.
    fn check_label(&self, last: &str, first: &OnceLock<String>) -> Result<(), CallError> {
        let label = if number(last).is_some() {
            ""
        } else {
            pairs(last).first().map_or("", |pair| pair.label)
        };
        let first = first.get_or_init(|| label.to_owned());
        if first == label {
            return Ok(());
        }
        let other = if first.is_empty() {
            "a bare number".into()
        } else {
            format!("`{}`", clipped(first, 80))
        };
        Err(CallError::fatal(format!(
            "{}, where another call gave {other}; name the value in [problem], as in outputs = [\"cost\"], and a call without it counts as failed",
            self.gave_last(last)
        )))
    }

    fn has_lone_number(&self) -> bool {
        self.recent.iter().any(|line| number(line).is_some())
    }

    /// The `outputs` that would read the recent lines.
    fn suggestion(&self) -> String {
        match self.recent.iter().rfind(|line| number(line).is_some()) {
            Some(line) if line.starts_with("[1] ") => {
                return r"outputs = { value = '^\[1\] (\S+)' }".into();
            }
            Some(line) if let Some((wrapper, _)) = line.split_once('(') => {
                return format!(r"outputs = {{ value = '^({}\(.*\))' }}", regex::escape(wrapper));
            }
            Some(_) => return format!("outputs = {{ value = '{LONE_NUMBER}' }}"),
            None => {}
        }
        let mut labels: Vec<&str> = Vec::new();
        for LabelledText { label, text } in self.recent.iter().flat_map(|line| pairs(line)) {
            if number(text).is_some() && !labels.contains(&label) {
                labels.push(label);
            }
        }
        outputs_line(labels)
    }
}

/// A yes-or-no output counts as 1 or 0.
fn flag(text: &str) -> Option<f64> {
    text.to_lowercase().parse::<bool>().ok().map(f64::from)
}

#[cfg(test)]
mod tests;
