//! Reads `objectives` and `front_size`.

use crate::diagnostics::{Result, limits};
use crate::goal::{Objective, Objectives, Sense};
use crate::input::{Key, Node, Shape, Table};

const OBJECTIVE_KEYS: &[Key] = &[
    Key::text("minimize", "A formula, as for `objective`, of which less is better."),
    Key::text("maximize", "One of which more is better."),
    Key::number("limit", "A solution beyond this value is of no interest. `run` needs it."),
];
pub const OBJECTIVES: Key = Key::new(
    "objectives",
    Shape::List(&Shape::Table(OBJECTIVE_KEYS)),
    "In place of `objective` and `sense`, for a trade-off: [{ minimize = \"cost\" }, { maximize = \"service\" }].",
);
pub const FRONT_SIZE: Key =
    Key::count("front_size", "With `objectives`, the most solutions that are listed. Default: 12.");
const USUAL_FRONT_SIZE: u64 = 12;

/// Them, and the node of each one's formula. None without the key.
pub fn read_objectives(table: &Table) -> Result<Option<(Objectives, Vec<Node>)>> {
    let Some(node) = table.get("objectives") else {
        return table.refuse("front_size", "without `objectives`").map(|()| None);
    };
    for key in ["objective", "sense", "fit", "truth"] {
        table.refuse(key, "with `objectives`")?;
    }
    let entries = node.one_or_many();
    if !(2..=limits::OBJECTIVES).contains(&entries.len()) {
        let wanted = format!("it must be a list of 2 to {} objectives", limits::OBJECTIVES);
        return Err(node.must_be(&wanted).help(
            format!("{wanted}, as in [{{ minimize = \"cost\" }}, {{ maximize = \"service\" }}]. For one, use `objective`; with more, make the others `constraints`"),
        ));
    }
    let mut each: Vec<Objective> = Vec::new();
    let mut formulas = Vec::new();
    for entry in entries {
        let (objective, formula) = read_one(entry)?;
        if each.iter().any(|earlier| earlier.text == objective.text) {
            let error = formula.place.error("this objective is listed twice");
            return Err(error.help("remove one, or correct it"));
        }
        each.push(objective);
        formulas.push(formula);
    }
    let size =
        table.get("front_size").map(|node| node.count(2..=limits::FRONT_SIZE)).transpose()?;
    Ok(Some((Objectives { each, size: size.unwrap_or(USUAL_FRONT_SIZE) as usize }, formulas)))
}

fn read_one(entry: &Node) -> Result<(Objective, Node)> {
    let unclear = || {
        let error = entry.place.error("each objective needs either `minimize` or `maximize`");
        error.help("write it as in { minimize = \"cost\" }")
    };
    entry.entries().map_err(|_| unclear())?;
    let table = Table::new(entry, "an objective".into(), &[OBJECTIVE_KEYS])?;
    let (sense, formula) = match [table.get("minimize"), table.get("maximize")] {
        [Some(formula), None] => (Sense::Min, formula),
        [None, Some(formula)] => (Sense::Max, formula),
        _ => return Err(unclear()),
    };
    let limit = table.get("limit").map(Node::number).transpose()?;
    Ok((
        Objective { text: formula.text()?.trim().into(), sense, limit, unit: None, is_mean: true },
        formula.clone(),
    ))
}
