//! Finds an observation in what a program prints, a line at a time, and never guesses.

use std::collections::VecDeque;

use super::numbers::{count, number, numbers, pairs, without_colours};
use super::patterns::{Matches, Patterns};
use super::values::{Fault, finite, from_json, missing, outputs_line, parse_json, quoted};
use crate::number::{clipped, counted};

/// Lines that may follow the value, in any letter case and with or without a `.` or `!`.
const CLOSING_LINES: [&str; 3] = ["done", "end", "finished"];
/// The lines that are kept, from which a message can suggest `outputs`.
const RECENT: usize = 12;
/// Matches a line that is one number.
const LONE_NUMBER: &str = r"(?i)^\s*([-+]?(?:[.0-9]\S*|nan|inf))\s*$";

pub struct Transcript<'a> {
    /// The file that the lines come from, if not from stdout.
    pub source: Option<String>,
    names: &'a [String],
    matches: Option<Matches<'a>>,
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
    ["ERROR", "FATAL"].contains(&word) && !rest.trim_start().starts_with(['=', '_'])
        || is_label && ["error", "fatal"].contains(&word.to_lowercase().as_str())
        || word.len() <= 8
            && line.len() <= 16
            && number(line).is_some_and(|value| !value.is_finite())
}

impl<'a> Transcript<'a> {
    pub fn new(names: &'a [String], patterns: Option<&'a Patterns>) -> Self {
        let (source, alarm, recent) = Default::default();
        Self {
            source,
            names,
            matches: patterns.map(Matches::new),
            labelled: vec![None; names.len()],
            alarm,
            recent,
            numbers: 0,
        }
    }

    pub fn push(&mut self, line: &str) {
        let line = without_colours(line);
        if let Some(matches) = &mut self.matches {
            matches.push(&line);
        }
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
        let mut kept = if self.recent.len() == RECENT {
            self.recent.pop_front().unwrap_or_default()
        } else {
            String::new()
        };
        line.clone_into(&mut kept);
        self.recent.push_back(kept);
    }

    fn take_labelled(&mut self, line: &str) {
        if is_alarm(line) {
            self.alarm = Some(line.to_owned());
        }
        for (label, text) in pairs(line) {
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
    pub fn values(mut self) -> Result<Option<Vec<f64>>, Fault> {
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
            (None, None) if self.names.is_empty() => self.one_value(&last).map(|value| vec![value]),
            (None, None) => self.named_values(&last).map_err(Fault::from),
        };
        values.map(Some)
    }

    fn named_values(&self, last: &str) -> Result<Vec<f64>, String> {
        if self.labelled.iter().all(Option::is_none)
            && let Some(row) = numbers(last)
        {
            if row.len() != self.names.len() {
                return Err(format!(
                    "{}, which is {} for the outputs {}",
                    self.gave_last(last),
                    counted(row.len() as u64, "number"),
                    quoted(self.names)
                ));
            }
            return self
                .names
                .iter()
                .zip(row)
                .map(|(name, value)| finite(name, Some(value), &value.to_string()))
                .collect();
        }
        let value = |(name, text): (&String, &Option<String>)| match text {
            Some(text) => finite(name, number(text).or_else(|| flag(text)), text),
            None => {
                let labels =
                    self.recent.iter().flat_map(|line| pairs(line)).map(|(label, _)| label);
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

    fn one_value(&self, last: &str) -> Result<f64, Fault> {
        let is_value = |text: &str| number(text).filter(|value| value.is_finite());
        if let Some(value) = is_value(last) {
            return Ok(value);
        }
        let labelled = if is_alarm(last) { Vec::new() } else { pairs(last) };
        let values: Option<Vec<f64>> = labelled.iter().map(|(_, text)| is_value(text)).collect();
        match values.as_deref() {
            Some(&[only]) if self.numbers == 1 => Ok(only),
            Some([_, ..]) => Err(Fault::Mismatch(format!(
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
        for (label, text) in self.recent.iter().flat_map(|line| pairs(line)) {
            labels.extend((number(text).is_some() && !labels.contains(&label)).then_some(label));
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
