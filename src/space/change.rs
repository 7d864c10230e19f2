//! Makes one solution from another: by a change such as `nurses[2] += 1`, or in another spec's variables.

use std::ops::Range;

use super::{Domain, Space, Variable};
use crate::diagnostics::{Error, Result, suggest};
use crate::wording::{number, phrase};

/// A sum of steps is cut to so many digits, which leaves out its rounding error.
const SUM_DIGITS: usize = 14;

type Element<'a> = (&'a Variable, Range<usize>);

/// Whether each character in turn is one of the `marks`, and outside the brackets of a label.
fn is_mark(marks: &[char]) -> impl FnMut(char) -> bool {
    let mut is_inside = false;
    move |next| {
        is_inside = next == '[' || is_inside && next != ']';
        !is_inside && marks.contains(&next)
    }
}

/// The parts of a text that each have an `=`. A comma without one after it belongs to a list of values.
fn assignments(text: &str) -> Vec<String> {
    let mut parts: Vec<String> = Vec::new();
    for piece in text.split(is_mark(&[',', ';'])) {
        match parts.last_mut().filter(|_| !piece.contains('=')) {
            Some(last) => last.extend([",", piece]),
            None => parts.push(piece.into()),
        }
    }
    parts
}

impl Space {
    /// `x` after one or more changes, each with `=`, `+=` or `-=`.
    pub(crate) fn changed(&self, x: &[f64], text: &str) -> Result<Vec<f64>> {
        if self.row_labels().is_some() {
            return Err(Error::input("a design from `alternatives` cannot be changed")
                .help("name another with --x"));
        }
        let mut changed = x.to_vec();
        let mut slots = Vec::new();
        for assignment in assignments(text) {
            slots.extend(self.assign(&assignment, &mut changed)?);
        }
        let idle = self.idle_slots(&changed).find(|slot| slots.contains(slot));
        if let Some((_, variable)) = self.slots().find(|(slot, _)| Some(*slot) == idle) {
            return Err(Error::input(format!("`{}` is not in use in that plan", variable.name))
                .help("change what its `when` names too, after a comma"));
        }
        self.admit(changed)
    }

    /// Returns the places that it has set.
    fn assign(&self, assignment: &str, x: &mut [f64]) -> Result<Vec<usize>> {
        let Some((target, values)) = assignment.split_once(is_mark(&['='])) else {
            return Err(Error::input(format!(
                "`{}` is no change",
                phrase::clipped(assignment.trim(), 100)
            ))
            .help("write it as in \"nurses[2] += 1\", \"beds -= 2\" or \"rule = priority\""));
        };
        let target = target.trim();
        let sign = [('+', 1.0), ('-', -1.0)].into_iter().find(|(mark, _)| target.ends_with(*mark));
        let elements = self.elements_named(target[..target.len() - sign.iter().len()].trim())?;
        let mut words = super::parse::words_of(values);
        let needed: usize = elements.iter().map(|(variable, _)| variable.words()).sum();
        if words.len() == 1 && needed == elements.len() {
            words = vec![words[0].clone(); needed];
        } else if words.len() != needed {
            let needed = phrase::counted(needed as u64, "value");
            return Err(Error::input(format!("`{target}` takes {needed}, not {}", words.len()))
                .help("separate values by spaces, and put a text that has any in double quotes"));
        }
        for ((variable, slots), words) in elements.iter().zip(words.chunks(needed / elements.len()))
        {
            let sum = sign
                .map(|(_, sign)| variable.plus(&x[slots.clone()], sign, &words[0]))
                .transpose()?;
            let value = variable.read(sum.as_ref().map_or(words, std::slice::from_ref));
            x[slots.clone()].copy_from_slice(&value?);
        }
        Ok(elements.into_iter().map(|(_, slots)| slots.start).collect())
    }

    /// One variable, or all of a vector. An element goes by its number or its label.
    fn elements_named(&self, name: &str) -> Result<Vec<Element<'_>>> {
        let name = name.replace('`', "");
        let is_meant = |(variable, _): &Element<'_>| {
            let by_label = |vector: &String| {
                variable
                    .labels
                    .iter()
                    .any(|label| name.replace(['"', '\''], "") == format!("{vector}[{label}]"))
            };
            variable.name == name
                || variable.vector.iter().any(|vector| *vector == name || by_label(vector))
        };
        let mut elements: Vec<Element<'_>> = self.elements().filter(is_meant).collect();
        if let [first, second] = &elements[..]
            && [first, second].iter().any(|(variable, _)| variable.name == name)
        {
            let [first, second] = [first, second].map(|(variable, _)| variable.title());
            return Err(Error::input(format!(
                "`{name}` is one element by its number, and another by its label"
            ))
            .help(format!("write {first} or {second}")));
        }
        if elements.is_empty() {
            let names: Vec<String> = self.variables.iter().map(Variable::title).collect();
            let names: Vec<&str> = names.iter().map(String::as_str).collect();
            return Err(
                Error::input(format!("there is no variable `{name}`")).help(suggest(&name, &names))
            );
        }
        elements.retain(|(_, slots)| !slots.is_empty());
        if elements.is_empty() {
            return Err(Error::input(format!("`{name}` is fixed, so it is no part of a plan"))
                .help(format!("give it another value in `cases`, as in cases = {{ other = {{ {name} = ... }} }}")));
        }
        Ok(elements)
    }

    /// The solution that makes the same decisions as `x` does in another space.
    pub(crate) fn adopt(&self, x: &[f64], from: &Self) -> Result<Vec<f64>> {
        if self.row_labels().is_some() {
            return self.parse(&from.label_of(x).map_or_else(|| from.format(x), String::from));
        }
        let mut words = Vec::new();
        for variable in &self.variables {
            let Some((old, slots)) = from.elements().find(|(old, _)| old.name == variable.name)
            else {
                return Err(Error::input(format!("it has no variable `{}`", variable.name))
                    .help("name the results of a spec with the same variables"));
            };
            match old.domain {
                Domain::Permutation { .. } => {
                    words.extend(x[slots].iter().map(|&item| old.text(&[item])))
                }
                _ => words.push(old.text(&x[slots])),
            }
        }
        self.parse_words(&words)
    }
}

impl Variable {
    /// Its value at `x` with a `step` added, or by its `sign` taken away, as a word.
    fn plus(&self, x: &[f64], sign: f64, step: &str) -> Result<String> {
        let own = self.json(x).as_f64().ok_or_else(|| {
            Error::input(format!("`{}` is no number, so nothing can be added to it", self.name))
                .help("use `=`")
        })?;
        let step: f64 = step.parse().map_err(|_| {
            Error::input(format!("`{}` is no number", phrase::clipped(step, 80)))
                .help("write it as in 1 or 0.5")
        })?;
        Ok(number::significant(own + sign * step, SUM_DIGITS))
    }
}
