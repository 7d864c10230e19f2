//! The space as a user's algorithm sees it: its variables and points in JSON, without the fixed ones.

use serde_json::{Map, Value, json};

use super::{Domain, Parameter, Space, Variable};
use crate::diagnostics::suggest;
use crate::wording::phrase::{clipped, counted};

impl Variable {
    /// Its numbers in a solution. Nothing is rounded or clipped.
    fn read_json(&self, value: &Value) -> Result<Vec<f64>, String> {
        let held = match &self.domain {
            Domain::Real { .. } | Domain::Integer { .. } => value.as_f64().map(|x| vec![x + 0.0]),
            Domain::Stepped(stepped) => value.as_f64().map(|x| vec![stepped.index_of(x)]),
            Domain::Choice { values, .. } => (0..values.len())
                .map(|at| vec![at as f64])
                .find(|held| is_same(&self.literal(held), value)),
            Domain::Permutation { size } => (value.as_array().filter(|items| items.len() == *size))
                .and_then(|items| items.iter().map(Value::as_f64).collect()),
            Domain::Fixed { value: fixed } => is_same(fixed, value).then(Vec::new),
            Domain::Column { .. } => None,
        };
        held.filter(|held| self.domain.contains(held)).ok_or_else(|| {
            let given = clipped(&value.to_string(), 80);
            format!("`{}` is {given}, and must be {}", self.name, self.allowed())
        })
    }
}

/// 2 and 2.0 are one value.
fn is_same(a: &Value, b: &Value) -> bool {
    a == b || a.is_number() && a.as_f64() == b.as_f64()
}

impl Parameter<'_> {
    /// Its entry in a spec's `variables`, with the defaults that matter. None if it is fixed.
    fn declaration(&self, space: &Space) -> Option<Value> {
        let searched = self.variables.iter().find(|variable| variable.width() > 0)?;
        let kind = match &searched.domain {
            Domain::Integer { .. } => "integer",
            Domain::Stepped(stepped) if stepped.whole => "integer",
            Domain::Choice { .. } => "choice",
            Domain::Permutation { .. } => "permutation",
            _ => "real",
        };
        let mut entry = json!({ "name": self.name(), "type": kind });
        match &searched.domain {
            Domain::Permutation { size } => entry["size"] = json!(size),
            Domain::Choice { values, .. } => {
                let literal = |at| searched.literal(&[at as f64]);
                entry["values"] = (0..values.len()).map(literal).collect();
            }
            _ => {
                for (end, key) in ["min", "max"].into_iter().enumerate() {
                    let value = |own: &Variable| own.literal(&[own.domain.ends()[end]]);
                    entry[key] = one_or_list(self.variables.iter().map(value).collect());
                }
            }
        }
        if let Domain::Stepped(stepped) = &searched.domain {
            let step = stepped.spacing();
            entry["step"] = if stepped.whole { json!(step as i64) } else { json!(step) };
        }
        if searched.domain.is_log() {
            entry["scale"] = "log".into();
        }
        if self.is_vector() {
            entry["size"] = self.variables.len().into();
        }
        if let Some(condition) = space.condition_on(self.slots.start) {
            entry["when"] = condition.into();
        }
        Some(entry)
    }

    fn read_json(&self, value: &Value, x: &mut [f64]) -> Result<(), String> {
        let values = match value {
            _ if !self.is_vector() => std::slice::from_ref(value),
            Value::Array(items) if items.len() == self.variables.len() => items,
            _ => {
                let size = counted(self.variables.len() as u64, "value");
                return Err(format!("`{}` must be a list of {size}", self.name()));
            }
        };
        for ((variable, slots), value) in self.elements().zip(values) {
            x[slots].copy_from_slice(&variable.read_json(value)?);
        }
        Ok(())
    }
}

fn one_or_list(mut values: Vec<Value>) -> Value {
    if values.iter().all(|value| *value == values[0]) {
        values.swap_remove(0)
    } else {
        values.into()
    }
}

impl Space {
    pub(crate) fn declarations(&self) -> Vec<Value> {
        self.decisions().filter_map(|parameter| parameter.declaration(self)).collect()
    }

    pub(crate) fn point_json(&self, x: &[f64]) -> Map<String, Value> {
        let searched = self.decisions().filter(|parameter| !parameter.slots.is_empty());
        searched.map(|p| (p.name().to_owned(), p.json(x, Variable::literal))).collect()
    }

    /// A settled point, which may break the constraints. Fixed and idle variables may be left out.
    pub(crate) fn read_point(&self, point: &Value) -> Result<Vec<f64>, String> {
        let Value::Object(given) = point else {
            return Err("a point must be an object, with a value for each variable's name".into());
        };
        let mut x = vec![0.0; self.dimension];
        let mut left_out = Vec::new();
        let mut found = 0;
        for parameter in self.decisions() {
            match given.get(parameter.name()) {
                Some(value) => {
                    parameter.read_json(value, &mut x)?;
                    found += 1;
                }
                None => left_out.push(parameter),
            }
        }
        if found < given.len() {
            let names: Vec<&str> = self.decisions().map(|parameter| parameter.name()).collect();
            if let Some(name) = given.keys().find(|name| !names.contains(&name.as_str())) {
                let cure = clipped(&suggest(name, &names), 400);
                return Err(format!("there is no variable `{}`; {cure}", clipped(name, 80)));
            }
        }
        self.complete(&mut x, &left_out)
            .map_err(|name| format!("a point has no value for `{name}`"))?;
        Ok(x)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Rng;
    use crate::testing::mangled;

    fn every_kind_of_variable() -> Space {
        let spec = r#"budget = 9
            [problem]
            kind = "formula"
            objective = "rate"
            variables = [
              { name = "how", type = "choice", values = ["a b", "\"c\"", "é"] },
              { name = "rate", min = 1e-9, max = 1e20, scale = "log", when = "how != 'é'" },
              { name = "n", type = "integer", size = 3, min = [1, 4, -3], max = [9, 4, 3] },
              { name = "lot", min = 0.1, max = 1, step = 0.1 },
              { name = "gauge", type = "choice", values = [0.5, 2, 1e3] },
              { name = "order", type = "permutation", size = 4 },
              { name = "fixed", value = 3 },
            ]"#;
        crate::spec::for_test(spec).unwrap().problems[0].facts.space.clone()
    }

    fn random_point(space: &Space, rng: &mut Rng) -> (Vec<f64>, String) {
        let mut x = vec![0.0; space.dimension()];
        space.draw(rng, &mut x);
        space.settle(&mut x);
        let line = Value::Object(space.point_json(&x)).to_string();
        (x, line)
    }

    #[test]
    fn a_point_is_read_back_with_the_same_bits() {
        let space = every_kind_of_variable();
        let mut rng = Rng::new(1);
        for _ in 0..2000 {
            let (x, line) = random_point(&space, &mut rng);
            assert_eq!(space.read_point(&serde_json::from_str(&line).unwrap()), Ok(x), "{line}");
        }
    }

    #[test]
    fn a_mangled_point_is_refused_or_lies_in_the_space() {
        let space = every_kind_of_variable();
        let mut rng = Rng::new(2);
        let tokens = ["-", "0", "4", ".5", "e9", "e-400", "1,", "null", "[]", "\"fixed\":3,"];
        let mut accepted = 0;
        let mut refused = 0;
        for _ in 0..30_000 {
            let (_, line) = random_point(&space, &mut rng);
            let bytes = mangled(&mut rng, line.as_bytes(), &tokens);
            let Ok(point) = serde_json::from_slice(&bytes) else { continue };
            match space.read_point(&point) {
                Ok(x) => {
                    assert!(space.contains(&x), "{point}");
                    accepted += 1;
                }
                Err(_) => refused += 1,
            }
        }
        assert!(accepted > 100 && refused > 100, "{accepted} and {refused}");
    }
}
