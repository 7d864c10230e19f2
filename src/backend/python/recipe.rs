//! The Python statements that make one call by hand.

use serde::Deserialize;
use serde_json::Value;

use crate::backend::Call;
use crate::formula::is_identifier;
use crate::wording::python::literal;

/// What Python has said of a function so far.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Recipe {
    /// Python statements that define `function`.
    import: String,
    /// Empty until it has been imported.
    function: String,
    /// The keywords that it gets, `seed` among them if it takes one.
    keywords: Vec<String>,
    uses_numpy: bool,
    is_async: bool,
    /// Whether it takes `**kwargs`, and gets no `seed` among them.
    misses_seed: bool,
    #[serde(skip)]
    has_hinted: bool,
}

impl Recipe {
    /// A worker that is only starting knows less than one whose call has just failed.
    pub fn learn(&mut self, news: Self) {
        if self.import.is_empty() {
            self.import = news.import;
        }
        if self.function.is_empty() {
            self.function = news.function;
            self.keywords = news.keywords;
        }
        self.uses_numpy |= news.uses_numpy;
        self.is_async |= news.is_async;
        self.misses_seed |= news.misses_seed;
    }

    /// Only once.
    pub fn take_hint(&mut self) -> Option<&'static str> {
        (self.misses_seed && !std::mem::replace(&mut self.has_hinted, true)).then_some(
            "the function takes **kwargs, and gets no `seed` among them. `random` and NumPy's global generator are seeded; for any other, give it a parameter named `seed`",
        )
    }

    pub fn statements(&self, call: Call<'_>) -> String {
        let seeding = |seed: u32| match self.uses_numpy {
            true => format!("random.seed({seed}); numpy.random.seed({seed})"),
            false => format!("random.seed({seed})"),
        };
        let modules = [("asyncio", self.is_async), ("numpy", self.uses_numpy), ("random", true)];
        let modules: Vec<&str> =
            modules.into_iter().filter_map(|(name, is_used)| is_used.then_some(name)).collect();
        let mut statements = vec![format!("import {}", modules.join(", "))];
        if !self.import.is_empty() {
            statements.extend([seeding(0), self.import.clone()]);
        }
        if !self.function.is_empty() {
            statements
                .extend([seeding(call.seeds[0]), format!("print({})", self.expression(call))]);
        }
        statements.join("; ")
    }

    fn expression(&self, call: Call<'_>) -> String {
        let mut given = call.scenario.keywords(call.x);
        given.insert("seed".into(), call.seeds[0].into());
        let argument = |name: &String| {
            let value = literal(given.get(name).unwrap_or_default());
            match is_identifier(name) && !is_keyword(name) {
                true => format!("{name}={value}"),
                false => format!("**{{{}: {value}}}", Value::from(name.as_str())),
            }
        };
        let arguments = self.keywords.iter().map(argument).collect::<Vec<_>>().join(", ");
        let called = format!("{}({arguments})", self.function);
        if self.is_async { format!("asyncio.run({called})") } else { called }
    }
}

/// Those that may well name a variable.
fn is_keyword(name: &str) -> bool {
    [
        "lambda", "class", "in", "is", "from", "global", "pass", "return", "yield", "break", "del",
        "as", "with", "if", "for", "or", "and", "not",
    ]
    .contains(&name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_worker_does_not_undo_the_recipe() {
        let word = |function: &str, uses_numpy| Recipe {
            function: function.into(),
            uses_numpy,
            ..Recipe::default()
        };
        let mut recipe = Recipe::default();
        for said in
            [word("", false), word("f", false), word("f", true), word("", false), word("f", false)]
        {
            recipe.learn(said);
        }
        assert!(recipe.function == "f" && recipe.uses_numpy);
    }
}
