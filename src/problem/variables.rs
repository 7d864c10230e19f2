//! Reads the keys that formula and command problems share: variables, constraints and sense.

use super::Sense;
use crate::error::Result;
use crate::formula::{Binary, Compiler, Step};
use crate::input::{Key, Node, Shape, Table, Value};
use crate::limits;
use crate::space::{Domain, Space, Variable};

const TYPES: &[&str] = &["real", "integer", "choice", "permutation"];
const SCALES: &[&str] = &["linear", "log"];
const SENSES: &[&str] = &["min", "max"];

const FIELDS: &[Key] = &[
    Key::new("name", Shape::Text, "Letters, digits and underscores."),
    Key::new("type", Shape::Word(TYPES), "The type of the variable.").or("\"real\""),
    Key::new("min", Shape::Number, "The lowest value of a real or an integer."),
    Key::new("max", Shape::Number, "The highest value of a real or an integer."),
    Key::new(
        "scale",
        Shape::Word(SCALES),
        "The scale on which a real is searched. Default: linear.",
    ),
    Key::new("values", Shape::List(&Shape::Any), "The numbers or texts of a choice."),
    Key::new("size", Shape::Count, "The number of items in a permutation."),
];

pub const VARIABLES: Key = Key::new(
    "variables",
    Shape::List(&Shape::Table(FIELDS)),
    "The decision variables, as in [{ name = \"x\", min = 0, max = 10 }].",
);
pub const CONSTRAINTS: Key = Key::new(
    "constraints",
    Shape::List(&Shape::Text),
    "Inequalities in the variables that a solution must meet.",
);
pub const SENSE: Key =
    Key::new("sense", Shape::Word(SENSES), "Whether to minimize or maximize.").or("\"min\"");

pub fn read_sense(table: &Table) -> Result<Sense> {
    Ok([Sense::Min, Sense::Max][table.need("sense")?.word(SENSES)?])
}

/// The space of the variables, without its constraints.
pub fn read_space(table: &Table) -> Result<Space> {
    let node = table.need("variables")?;
    let variables = node.list()?.iter().map(read_variable).collect::<Result<_>>()?;
    Space::new(variables).map_err(|error| error.at(&node.place))
}

/// Adds the constraints, which may use the names that `compiler` knows.
pub fn constrain(space: &mut Space, table: &Table, compiler: &mut Compiler) -> Result<()> {
    for node in table.get("constraints").map_or(&[][..], Node::one_or_many) {
        let text = node.text()?;
        let mut compile = |forgiving| {
            compiler
                .compile_condition(text, forgiving)
                .map_err(|e| e.locate(&node.key, text, &node.place))
        };
        let mut constraint = compile(false)?;
        let reals: Vec<usize> = space
            .slots()
            .filter(|(_, v)| matches!(v.domain, Domain::Real { .. }))
            .map(|(at, _)| at)
            .collect();
        if !constraint
            .steps()
            .iter()
            .any(|step| matches!(step, Step::Input(at) if reals.binary_search(at).is_ok()))
        {
            // Discrete points can lie exactly on the boundary, where rounding must not cut them off.
            constraint = compile(true)?;
        } else if matches!(constraint.steps().last(), Some(Step::Binary(Binary::Equal, ..))) {
            let error = node.place.error("no search can move along an equality in real variables");
            return Err(error.help(
                "drop one variable and compute it from the others, as in let = [\"b = 1 - a\"]",
            ));
        }
        if constraint.is_random() || constraint.uses_iteration() {
            let error = node.place.error("a constraint cannot depend on a random draw or on `k`");
            return Err(
                error.help("write it in the variables alone, or add a penalty to the objective")
            );
        }
        space.constrain(constraint);
    }
    Ok(())
}

fn read_variable(node: &Node) -> Result<Variable> {
    let table = Table::new(node, "a variable".into(), &[FIELDS])?;
    let name = table.need("name")?.text()?.to_owned();
    let kind = table.need("type")?.word(TYPES)?;
    let used: &[&str] =
        [&["min", "max", "scale"][..], &["min", "max"], &["values"], &["size"]][kind];
    for field in FIELDS[2..].iter().filter(|field| !used.contains(&field.name)) {
        table.refuse(field.name, &format!("with type = \"{}\"", TYPES[kind]))?;
    }
    let whole = |key| {
        table.need(key)?.number_where("a whole number", |x| x.fract() == 0.0).map(|x| x as i64)
    };
    let domain = match TYPES[kind] {
        "real" => Domain::Real {
            min: table.need("min")?.number()?,
            max: table.need("max")?.number()?,
            log: table.get("scale").map_or(Ok(0), |scale| scale.word(SCALES))? == 1,
        },
        "integer" => Domain::Integer { min: whole("min")?, max: whole("max")? },
        "choice" => read_choice(table.need("values")?.list()?)?,
        _ => Domain::Permutation {
            size: table.need("size")?.count(2..=limits::DIMENSION as u64)? as usize,
        },
    };
    let variable = Variable { name, domain };
    variable.validate().map_err(|error| error.at(&node.place))?;
    Ok(variable)
}

fn read_choice(items: &[Node]) -> Result<Domain> {
    let is_text = |item: &Node| matches!(item.value, Value::Text(_) | Value::Flag(_));
    let mut numbers = Vec::new();
    for item in items.iter().filter(|item| !is_text(item)) {
        numbers.push(item.number_where("a finite number or a text", |_| true)?);
    }
    let numbers = (numbers.len() == items.len()).then_some(numbers);
    Ok(Domain::Choice { values: items.iter().map(Node::plain).collect(), numbers })
}
