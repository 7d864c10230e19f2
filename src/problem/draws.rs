//! Reads the variables that have a `draw`.

use crate::diagnostics::{Result, limits};
use crate::formula::Compiler;
use crate::input::{Node, Table};
use crate::space::{DrawnInput, Space, is_name};

/// A draw must give a finite number for each of the first so many seeds.
const TRIED_SEEDS: u32 = 20;

pub fn is_drawn(entry: &Node) -> bool {
    entry.get("draw").is_some()
}

/// Gives `space` the variables of these `tables`. Each may name the fixed variables, and those before it.
pub fn read_draws(tables: &[Table], space: &mut Space) -> Result<()> {
    let mut compiler = Compiler::default();
    space.declare(&mut compiler);
    let mut drawn = Vec::new();
    for table in tables {
        for key in ["min", "max", "scale", "step", "values", "value", "when", "labels", "unit"] {
            table.refuse(key, "with `draw`, as such a variable is never searched")?;
        }
        let name = table.need("name")?;
        if !is_name(name.text()?) || compiler.is_taken(name.text()?) {
            return Err(name.must_be("one line of text that names no other variable"));
        }
        let first = drawn.len();
        read_elements(table, &mut compiler, &mut drawn)?;
        if drawn[first].vector.is_some() {
            let elements: Vec<String> =
                drawn[first..].iter().map(|each| each.name.clone()).collect();
            compiler.define_vector(name.text()?, &elements);
        }
    }
    space
        .set_drawn(drawn)
        .map_err(|error| tables.iter().take(1).fold(error, |error, first| error.at(&first.place)))
}

fn read_elements(
    table: &Table,
    compiler: &mut Compiler,
    drawn: &mut Vec<DrawnInput>,
) -> Result<()> {
    let (name, node) = (table.need("name")?.text()?, table.need("draw")?);
    let is_whole = table.need("type")?.word(&["real", "integer"])? == 1;
    let size = table.get("size").map(|node| node.count(1..=limits::DRAWN as u64)).transpose()?;
    for index in 1..=size.unwrap_or(1) {
        let own = if size.is_some() { format!("{name}[{index}]") } else { name.to_owned() };
        let text = node.text()?;
        let located = |error: crate::formula::FormulaError| error.locate("draw", text, &node.place);
        let formula = compiler.bind_draw(&own, text, is_whole).map_err(located)?;
        if formula.inputs().next().is_some() {
            let error = node.place.error(
                "a `draw` cannot depend on a variable that is searched, as solutions share it",
            );
            return Err(error
                .help("draw a factor, such as \"uniform(0.9, 1.1)\", and apply it in the model"));
        } else if !formula.is_random() {
            let error = node.place.error("this `draw` has nothing random in it");
            return Err(error
                .help("name a distribution, as in \"uniform(0.9, 1.2)\"; or fix it with `value`"));
        }
        let input =
            DrawnInput { name: own, vector: size.map(|_| name.to_owned()), formula, is_whole };
        if !(1..=TRIED_SEEDS).all(|seed| input.value(seed).is_finite()) {
            let error = node.place.error("this `draw` does not always give a finite number");
            return Err(error.help("look for a negative spread, or ends in the wrong order"));
        } else if drawn.len() == limits::DRAWN {
            let error = node.place.error("too many numbers are drawn");
            return Err(
                error.help(format!("the limit is {}; draw them in the model", limits::DRAWN))
            );
        }
        drawn.push(input);
    }
    Ok(())
}
