//! Reads the keys that users' own problems share: variables and sense.

use serde_json::json;

use super::Sense;
use super::draws::{is_drawn, read_draws};
use super::labels::{LABELS, UNIT, label};
use crate::diagnostics::{Result, limits};
use crate::formula::Compiler;
use crate::input::{Exemption, Files, Key, Node, Shape, Table, Value};
use crate::space::{Domain, Space, Stepped, Variable, When};
use crate::stats::ROUNDING;

/// The words that `type`, `scale` and `sense` may be.
const VARIABLE_TYPES: &[&str] = &["real", "integer", "choice", "permutation"];
const SCALES: &[&str] = &["linear", "log"];
const SENSES: &[&str] = &["min", "max"];

const VARIABLE_KEYS: &[Key] = &[
    Key::text("name", "Any text. In a formula, an unusual name stands in backticks.").required(),
    Key::new("type", Shape::Word(VARIABLE_TYPES), "The type of the variable.").or("\"real\""),
    Key::new("min", BOUND, "The lowest value of a real or an integer; for a vector, or a list.")
        .required_unless(NO_RANGE),
    Key::new("max", BOUND, "The highest value of a real or an integer; for a vector, or a list.")
        .required_unless(NO_RANGE),
    Key::new(
        "scale",
        Shape::Word(SCALES),
        "The scale on which a number is searched. Default: linear.",
    ),
    Key::new("values", Shape::List(&Shape::SCALAR), "The numbers or texts of a choice.")
        .required_unless(&[
            Exemption::Given("value"),
            Exemption::IsNot { key: "type", word: "choice" },
        ]),
    Key::count("size", "The number of items in a permutation, or of elements in a vector.")
        .required_unless(&[Exemption::IsNot { key: "type", word: "permutation" }]),
    Key::number("step", "Values are `min` plus whole steps."),
    Key::new(
        "value",
        Shape::OneOrMany(&Shape::SCALAR),
        "Fixes the variable: it is passed on, and never searched.",
    ),
    Key::text(
        "draw",
        "An uncertain input, as in \"uniform(0.9, 1.2)\": drawn for each run, and never searched.",
    ),
    Key::text("when", "It is searched only where this holds, as in \"policy == 'batch'\"."),
    LABELS,
    UNIT,
];
/// `min` or `max`: one number, or one for each element of a vector.
const BOUND: Shape = Shape::OneOrMany(&Shape::Number);
/// The cases in which a variable needs no `min` and `max`.
const NO_RANGE: &[Exemption] = &[
    Exemption::Given("value"),
    Exemption::Given("draw"),
    Exemption::Is { key: "type", word: "choice" },
    Exemption::Is { key: "type", word: "permutation" },
];

pub const VARIABLES_KEY: Key = Key::new(
    "variables",
    Shape::List(&Shape::Table(VARIABLE_KEYS)),
    "The decision variables, as in [{ name = \"x\", min = 0, max = 10 }].",
)
.required_unless(&[Exemption::Given("alternatives")]);
pub const SENSE: Key =
    Key::new("sense", Shape::Word(SENSES), "Whether to minimize or maximize.").or("\"min\"");

pub fn read_sense(table: &Table) -> Result<Sense> {
    Ok([Sense::Min, Sense::Max][table.need("sense")?.word(SENSES)?])
}

/// The space of the variables or the alternatives, without its constraints.
pub fn read_space(table: &Table, files: &mut Files) -> Result<Space> {
    if let Some(node) = table.get("alternatives") {
        table.refuse("variables", "with `alternatives`, whose columns are the variables")?;
        return super::alternatives::read_space(node, files);
    }
    let node = table.need("variables")?;
    let mut variables = Vec::new();
    for entry in node.list()?.iter().filter(|entry| !is_drawn(entry)) {
        let table = Table::new(entry, "a variable".into(), &[VARIABLE_KEYS])?;
        let mut elements = read_parameter(entry, &table)?;
        label(&table, &mut elements)?;
        variables.extend(elements);
        if variables.len() > limits::DIMENSION {
            let error = entry.place.error("there are too many variables");
            return Err(error.help(format!("the limit is {}", limits::DIMENSION)));
        }
    }
    if variables.iter().all(|variable| variable.width() == 0)
        && let Some(first) = variables.first_mut()
    {
        hold_a_place(first);
    }
    let mut space = Space::new(variables).map_err(|error| error.at(&node.place))?;
    read_rules(node.list()?, &mut space).map(|()| space)
}

/// A solution needs at least one number, so a fixed variable becomes a choice of one.
fn hold_a_place(variable: &mut Variable) {
    let value = variable.json(&[]);
    let values = vec![variable.text(&[])];
    let numbers = value.as_f64().map(|number| vec![number]);
    variable.domain = Domain::Choice { values, numbers, literals: vec![value] };
}

/// Gives `space` what its variables alone do not hold: the draws, and the conditions.
pub(super) fn read_rules(entries: &[Node], space: &mut Space) -> Result<()> {
    let (drawn, others): (Vec<&Node>, Vec<&Node>) =
        entries.iter().partition(|entry| is_drawn(entry));
    let table = |entry| Table::new(entry, "a variable".into(), &[VARIABLE_KEYS]);
    read_draws(&drawn.into_iter().map(table).collect::<Result<Vec<_>>>()?, space)?;
    read_conditions(&others, space)
}

fn read_conditions(entries: &[&Node], space: &mut Space) -> Result<()> {
    let mut compiler = Compiler::default();
    space.declare(&mut compiler);
    let mut nodes = Vec::new();
    let mut conditions = Vec::new();
    for (entry, parameter) in entries.iter().zip(space.parameters()) {
        let Some(node) = entry.get("when") else { continue };
        let text = node.text()?;
        let formula = compiler.compile_condition(text, true);
        let formula = formula.map_err(|error| error.locate("when", text, &node.place))?;
        if formula.is_random() {
            let error = node.place.error("`when` cannot depend on a random draw");
            return Err(error.help("write it in the other variables alone"));
        }
        nodes.push(node);
        conditions.push(When { slots: parameter.slots, text: text.to_owned(), formula });
    }
    space.set_conditions(conditions).map_err(|at| {
        let error = nodes[at].place.error("this `when` depends, in the end, on its own variable");
        error.help("write it in variables that do not depend on this one")
    })
}

/// One variable, or the elements of a vector.
fn read_parameter(node: &Node, table: &Table) -> Result<Vec<Variable>> {
    let name = table.need("name")?.text()?;
    let kind = VARIABLE_TYPES[table.need("type")?.word(VARIABLE_TYPES)?];
    let foreign: &[&str] = match kind {
        "real" | "integer" => &["values"],
        "choice" => &["min", "max", "scale", "step"],
        _ => &["min", "max", "scale", "step", "values", "value"],
    };
    if let Some(values) = table.given("values").filter(|_| table.given("type").is_none()) {
        return Err(values.place.error("only a choice has `values`").help("add type = \"choice\""));
    }
    foreign.iter().try_for_each(|key| table.refuse(key, &format!("with type = \"{kind}\"")))?;
    let checked = |variable: Variable| {
        variable.validate().map_err(|error| error.at(&node.place)).map(|()| variable)
    };
    if kind == "permutation" {
        let size = table.need("size")?.count(2..=limits::DIMENSION as u64)?;
        return Ok(vec![checked(Variable::permutation(name, size as usize))?]);
    }
    let size = read_size(table)?;
    let element = |index: usize| {
        let mut variable = match size {
            Some(_) => {
                Variable::new(&format!("{name}[{}]", index + 1), read_domain(table, kind, index)?)
            }
            None => Variable::new(name, read_domain(table, kind, index)?),
        };
        variable.vector = size.map(|_| name.to_owned());
        fix(checked(variable)?, table, index)
    };
    (0..size.unwrap_or(1)).map(element).collect()
}

/// None for a variable that is no vector. A list of bounds or values implies a size.
fn read_size(table: &Table) -> Result<Option<usize>> {
    let size = table.get("size").map(|node| node.count(1..=limits::DIMENSION as u64));
    let mut size = size.transpose()?.map(|size| size as usize);
    for node in ["min", "max", "value"].into_iter().filter_map(|key| table.get(key)) {
        if let Value::List(items) = &node.value {
            let size = *size.get_or_insert(items.len().max(1));
            if items.len() != size {
                return Err(node.must_be(&format!("one value, or a list of {size}")));
            }
        }
    }
    Ok(size)
}

/// What a key says of one element: its item, if it is a list.
fn item(node: &Node, index: usize) -> &Node {
    node.one_or_many().get(index).unwrap_or(node)
}

fn read_domain(table: &Table, kind: &str, index: usize) -> Result<Domain> {
    let whole = kind == "integer";
    let number = |node: &Node| match whole {
        true => node.number_where("a whole number", |x| x.fract() == 0.0),
        false => node.number(),
    };
    let has_range =
        ["min", "max", "values", "step", "scale"].iter().any(|key| table.get(key).is_some());
    if let Some(node) = table.get("value").filter(|_| !has_range).map(|node| item(node, index)) {
        let value = match table.given("type") {
            Some(_) if whole => json!(number(node)? as i64),
            Some(_) if kind == "real" => json!(number(node)?),
            _ => literal(node)?,
        };
        return Ok(Domain::Fixed { value });
    }
    if kind == "choice" {
        return read_choice(table.need("values")?.list()?);
    }
    let min = number(item(table.need("min")?, index))?;
    let max = number(item(table.need("max")?, index))?;
    let log = table.get("scale").map_or(Ok(0), |scale| scale.word(SCALES))? == 1;
    let step = table.get("step").map(|node| number(node).and(node.positive())).transpose()?;
    Ok(match step.filter(|_| min < max) {
        Some(step) if step > (max - min) * (1.0 + ROUNDING) => {
            return Err(table.need("step")?.must_be("at most `max` less `min`"));
        }
        Some(step) => Domain::Stepped(Stepped::new(min, max, step, whole, log)),
        // An integer keeps its place in a solution even with one value, as stored results expect.
        None if whole => Domain::Integer { min: min as i64, max: max as i64, log },
        None if min == max => Domain::Fixed { value: json!(min) },
        None => Domain::Real { min, max, log },
    })
}

/// Applies a `value` that stands beside a range, within which it must lie.
fn fix(variable: Variable, table: &Table, index: usize) -> Result<Variable> {
    let Some(node) = table.get("value").map(|node| item(node, index)) else { return Ok(variable) };
    let x = variable.read(&[node.plain()]).map_err(|error| error.at(&node.place))?;
    Ok(Variable { domain: Domain::Fixed { value: variable.literal(&x) }, ..variable })
}

/// A number, a text or a flag, with the type that it was written with.
fn literal(node: &Node) -> Result<serde_json::Value> {
    Ok(match node.value {
        Value::Text(_) | Value::Flag(_) | Value::Integer(_) => node.json(Shape::Any),
        _ => json!(node.number_where("a finite number or a text", |_| true)?),
    })
}

fn read_choice(items: &[Node]) -> Result<Domain> {
    let literals: Vec<_> = items.iter().map(literal).collect::<Result<_>>()?;
    let numbers = literals.iter().map(serde_json::Value::as_f64).collect();
    Ok(Domain::Choice { values: items.iter().map(Node::plain).collect(), numbers, literals })
}
