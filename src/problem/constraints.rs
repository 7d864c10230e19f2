//! Reads a problem's constraints, and tells those on variables from those on outputs.

use crate::diagnostics::{Error, Result};
use crate::formula::{Binary, Compiler, Formula, FormulaError, Step};
use crate::goal::WantedSlack;
use crate::input::{Key, Node, Shape, Table};
use crate::space::{Constraint, Domain, Space};
use crate::wording::phrase;

pub const CONSTRAINTS: Key = Key::new(
    "constraints",
    Shape::OneOrMany(&Shape::Text),
    "Comparisons that a solution must meet. One that names an output holds for its mean, or for a statistic.",
);

/// Adds the constraints on variables to `space`, and returns the slacks of those on outputs.
pub fn constrain(
    space: &mut Space,
    table: &Table,
    compiler: &mut Compiler,
) -> Result<Vec<WantedSlack>> {
    let Some(given) = table.get("constraints") else { return Ok(Vec::new()) };
    let mut nodes = Vec::new();
    let mut constraints = Vec::new();
    let mut slacks = Vec::new();
    for node in given.one_or_many() {
        let text = node.text()?;
        let located = |error: FormulaError| error.locate(&node.key, text, &node.place);
        let formula = compiler.compile_condition(text, false).map_err(located)?;
        if formula.names_outputs() && !formula.uses_iteration() {
            for slack in compiler.compile_slacks(text).map_err(located)? {
                let combination = slack.formula.beyond_the_mean(space.dimension());
                let combination =
                    combination.map_err(|why| located(compiler.explain(why, text)))?;
                slacks.push(WantedSlack { slack, combination });
            }
        } else {
            nodes.push(node);
            constraints.push(on_variables(node, formula, space, compiler)?);
        }
    }
    space.constrain(constraints).map_err(|culprits| contradiction(&nodes, &culprits))?;
    Ok(slacks)
}

fn on_variables(
    node: &Node,
    formula: Formula,
    space: &Space,
    compiler: &mut Compiler,
) -> Result<Constraint> {
    let text = node.text()?;
    if formula.is_random() || formula.uses_iteration() {
        let error = node.place.error("a constraint cannot depend on a random draw or on `k`");
        return Err(
            error.help("write it in the variables alone; or, to constrain a mean, list the random value in `outputs`")
        );
    }
    let reals =
        space.slots().filter(|(_, variable)| matches!(variable.domain, Domain::Real { .. }));
    let reals: Vec<usize> = reals.map(|(at, _)| at).collect();
    let has_reals = formula.inputs().any(|slot| reals.binary_search(&slot).is_ok());
    let is_equality = matches!(formula.steps().last(), Some(Step::Binary(Binary::Equal, ..)));
    // Discrete points can lie exactly on the boundary, where rounding must not cut them off.
    let test = if has_reals {
        formula.clone()
    } else {
        compiler
            .compile_condition(text, true)
            .map_err(|error| error.locate(&node.key, text, &node.place))?
    };
    let constraint = Constraint { text: text.to_owned(), formula, test };
    if has_reals && is_equality && !constraint.is_linear(space) {
        let error = node
            .place
            .error("no search can move along an equality in real variables, unless it is linear");
        return Err(error.help(
            "drop one variable and compute it from the others, as in let = [\"b = 1 / a\"]",
        ));
    }
    Ok(constraint)
}

fn contradiction(nodes: &[&Node], culprits: &[usize]) -> Error {
    let texts =
        culprits.iter().map(|&at| format!("`{}`", phrase::clipped(&nodes[at].plain(), 200)));
    let texts = phrase::clipped(&texts.collect::<Vec<_>>().join(" and "), 2000);
    let message = match culprits {
        [_] => format!("no feasible point: no values that the variables can take meet {texts}"),
        _ => format!(
            "no feasible point: {texts} contradict each other, within the variables' ranges"
        ),
    };
    nodes[culprits[culprits.len() - 1]]
        .place
        .error(message)
        .help("loosen a constraint, or widen the ranges")
}
