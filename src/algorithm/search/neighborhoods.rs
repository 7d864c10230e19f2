//! Reads a neighborhood, and checks that it fits the space.

use crate::algorithm::Context;
use crate::diagnostics::{Error, Result, limits, suggest};
use crate::formula::Valid;
use crate::input::{Key, Node, Shape, TableEntry, Value, read_edges};
use crate::space::{Domain, Graph, GraphFault, Ladder, Neighborhood, Reorder, Space};

/// The neighborhoods that a spec names by a word, and those that it gives as a table of one key.
const WORDS: &[&str] = &["all", "adjacent", "swap", "reverse", "insert", "coordinate"];
const FORMS: &[Key] = &[
    Key::formula("radius", "How far each variable may move, in its own units."),
    Key::text("graph", "A CSV file of edges: from, to and an optional weight."),
    Key::formula("gaussian", "The standard deviation of a step, as a fraction of each range."),
];
pub const NEIGHBORHOOD: Key = Key::new(
    "neighborhood",
    Shape::Either(&[Shape::Word(WORDS), Shape::OneKeyOf(FORMS)]),
    "Where candidates come from. The default suits the space.",
);

pub fn default(space: &Space, small: bool) -> &'static str {
    if space.all(Domain::is_permutation) {
        "reverse"
    } else if small {
        "all"
    } else if fits("gaussian", space) {
        "{ gaussian = 0.1 }"
    } else {
        "coordinate"
    }
}

fn fits(name: &str, space: &Space) -> bool {
    match name {
        "adjacent" => space.all(|domain| domain.ladder().is_some()),
        "radius" => space.line().is_some() || space.all(Domain::is_numeric),
        "graph" => space.line().is_some_and(|line| line.count <= limits::CSV_ROWS as u64),
        "gaussian" => space.has_numbers(),
        "swap" | "reverse" | "insert" => space.all(Domain::is_permutation),
        _ => true,
    }
}

pub fn read(node: &Node, context: &mut Context<'_>) -> Result<Neighborhood> {
    let space = &context.facts.space;
    let fitting = || {
        let words = WORDS.iter().filter(|word| fits(word, space)).map(|word| format!("\"{word}\""));
        let forms = FORMS.iter().filter(|form| fits(form.name, space));
        words
            .chain(forms.map(|form| format!("{{ {} = ... }}", form.name)))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let (name, value) = match &node.value {
        Value::Table(entries) if let [TableEntry { node: only, .. }] = &entries[..] => {
            node.table(FORMS)?;
            (only.key.as_str(), only)
        }
        Value::Text(text) if !FORMS.iter().any(|form| form.name == text) => {
            let cure = || {
                format!("{}; or one of the tables that fit: {}", suggest(text, WORDS), fitting())
            };
            (WORDS[node.word(WORDS).map_err(|error| error.help(cure()))?], node)
        }
        _ => return Err(node.must_be(&format!("one of {}", fitting()))),
    };
    if !fits(name, space) {
        let error = node
            .place
            .error(format!("the neighborhood `{name}` does not fit the problem's variables"));
        return Err(error.help(format!("these do: {}", fitting())));
    }
    Ok(match name {
        "all" => Neighborhood::All,
        "adjacent" => Neighborhood::Adjacent,
        "coordinate" => Neighborhood::Coordinate,
        "swap" => Neighborhood::Reorder(Reorder::Swap),
        "reverse" => Neighborhood::Reorder(Reorder::Reverse),
        "insert" => Neighborhood::Reorder(Reorder::Insert),
        "gaussian" => Neighborhood::Gaussian(value.schedule(Valid::Positive)?),
        "radius" => {
            let whole =
                !space.all(|domain| matches!(domain, Domain::Real { .. } | Domain::Stepped(_)));
            Neighborhood::Radius(value.schedule(if whole {
                Valid::Count
            } else {
                Valid::Positive
            })?)
        }
        _ => Neighborhood::Graph(read_graph(value, context)?),
    })
}

fn read_graph(node: &Node, context: &mut Context<'_>) -> Result<Graph> {
    let space = &context.facts.space;
    let Ladder { first, count } = space.line().unwrap_or_default();
    let source = context.files.read(node)?;
    let position =
        |name: &str| Ok((space.parse_unconstrained(&[name.to_owned()])?[0] - first) as usize);
    let listed = read_edges(&source, &position, &mut context.files.log)?;
    let at =
        |edge: usize, message: &str| -> Error { source.line(listed[edge].line).error(message) };
    Graph::new(count as usize, &listed).map_err(|fault| match fault {
        GraphFault::Loop(edge) => at(edge, "this edge joins a point to itself").help("remove it"),
        GraphFault::Repeated(edge) => at(edge, "this edge is listed twice").help("remove one"),
        GraphFault::NoReverse(edge) => {
            at(edge, "the graph is not symmetric: this edge has no way back")
                .help("list every edge in both directions, or every edge once")
        }
        GraphFault::UnequalReverse(edge) => {
            at(edge, "the graph is not symmetric: the way back has another weight")
                .help("make them equal")
        }
        GraphFault::Unreachable(lost) => {
            let [from, to] = [0, lost].map(|node| space.describe(&[first + node as f64]));
            let message = format!(
                "the graph in {} is not connected: no path leads from {from} to {to}",
                source.name
            );
            node.place.error(message).help("add edges until every point can be reached")
        }
    })
}
