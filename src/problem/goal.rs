//! Reads what is wanted of a problem's outputs: its `measures`, `objective` and `constraints`.

use super::constraints::{CONSTRAINTS, constrain};
use super::fit::{FIT, read_data};
use super::objectives::{FRONT_SIZE, OBJECTIVES, read_objectives};
use super::outputs::{Outputs, declare};
use crate::diagnostics::Result;
use crate::formula::{Combination, Compiler, FormulaError};
use crate::goal::{FitData, Goal, GoalFormulas, Objectives, Sense, Wanted, WantedSlack};
use crate::input::{Files, Key, Node, Shape, Table};
use crate::space::{Space, is_name};

pub const OBJECTIVE: Key = Key::formula(
    "objective",
    "A formula of the outputs, their statistics and the variables. Default: the first output.",
);
/// The goal of a problem whose runs give outputs.
pub const GOAL_KEYS: &[Key] = &[MEASURES, OBJECTIVE, OBJECTIVES, FRONT_SIZE, FIT, CONSTRAINTS];

pub const MEASURES: Key = Key::new(
    "measures",
    Shape::Named(&Shape::Text),
    "Named figures to report, and to use in the goal, as in { fill = \"mean(sold) / mean(demand)\" }.",
);

/// A table's formulas, as far as they have been read.
pub struct GoalReader<'a> {
    table: &'a Table,
    compiler: &'a mut Compiler,
    outputs: Outputs,
    /// Those of a `fit`.
    pub data: Option<FitData>,
    /// The names that `let` defines.
    pub defined: Vec<&'a str>,
    /// If there are several, and those after the first.
    objectives: Option<Objectives>,
    further: Vec<Wanted>,
    measures: Vec<(String, Combination)>,
    slacks: Vec<WantedSlack>,
    dimension: usize,
}

impl<'a> GoalReader<'a> {
    /// Reads all but the objective. The constraints on variables alone go into `space`.
    pub fn new(
        outputs: Outputs,
        table: &'a Table,
        space: &mut Space,
        compiler: &'a mut Compiler,
    ) -> Result<Self> {
        compiler.allows_statistics = true;
        let defined = declare(table, &outputs.names, space, compiler)?;
        let dimension = space.dimension();
        let entries = table.get("measures").map_or(Ok(&[][..]), Node::entries)?;
        let measures = entries.iter().map(|entry| read_measure(&entry.node, compiler, dimension));
        let measures = measures.collect::<Result<_>>()?;
        let slacks = constrain(space, table, compiler)?;
        Ok(Self {
            table,
            compiler,
            outputs,
            data: None,
            defined,
            objectives: None,
            further: Vec::new(),
            measures,
            slacks,
            dimension,
        })
    }

    /// Reads the file that `fit` names, if it is given.
    pub fn read_fit(&mut self, files: &mut Files) -> Result<()> {
        let Some(node) = self.table.get("fit") else { return Ok(()) };
        let Outputs { names, units } = &self.outputs;
        if names.is_empty() {
            let error = node.place.error("`fit` is about outputs, and there are none");
            return Err(error.help("name them, as in outputs = [{ name = \"cases\", size = 14 }]"));
        }
        self.table.refuse("objective", "with `fit`, which makes it a sum of squares")?;
        let is_maximized = |sense: &&Node| sense.word(&["max"]).is_ok();
        if let Some(sense) = self.table.given("sense").filter(is_maximized) {
            return Err(sense.must_be("\"min\" with `fit`, which makes a sum of squares least"));
        }
        self.data = Some(read_data(node, names, |name| units.get(name).cloned(), files)?);
        Ok(())
    }

    /// The first, if there are several. None without `objective` and outputs.
    pub fn objective(&mut self) -> Result<Option<Wanted>> {
        if let Some((mut objectives, formulas)) = read_objectives(self.table)? {
            self.further = formulas.iter().map(|node| self.wanted(node)).collect::<Result<_>>()?;
            for (own, wanted) in objectives.each.iter_mut().zip(&self.further) {
                own.is_mean = wanted.combination.is_none();
            }
            self.objectives = Some(objectives);
            return Ok(Some(self.further.remove(0)));
        }
        if let Some(data) = &self.data {
            let terms = data
                .points()
                .map(|point| (&self.outputs.names[point.output][..], point.value, point.scale));
            let formula = self.compiler.sum_of_squares(terms);
            return Ok(Some(Wanted {
                combination: formula.combination(self.dimension).ok(),
                formula,
            }));
        }
        let Some(node) = self.table.get("objective") else {
            if let Some(node) = self.table.given("outputs").filter(|node| {
                node.one_or_many()
                    .first()
                    .is_some_and(|first| node.entries().is_err() && first.get("size").is_some())
            }) {
                let error =
                    node.place.error("the first output is a vector, so it cannot be the objective");
                return Err(
                    error.help("add an `objective`, such as \"sum(NAME)\"; or data to `fit`")
                );
            }
            let first = self.outputs.names.first().and_then(|first| self.compiler.value_of(first));
            return Ok(first.map(|formula| Wanted { formula, combination: None }));
        };
        self.wanted(node).map(Some)
    }

    fn wanted(&mut self, node: &Node) -> Result<Wanted> {
        let text = node.formula()?;
        let located = |error: FormulaError| error.locate(&node.key, &text, &node.place);
        let formula = self.compiler.compile(&text).map_err(located)?;
        let combination = formula.beyond_the_mean(self.dimension);
        let combination = combination.map_err(|why| located(self.compiler.explain(why, &text)))?;
        Ok(Wanted { formula, combination })
    }

    /// Whether anything but the objective is wanted.
    pub fn has_more(&self) -> bool {
        !(self.outputs.names.is_empty()
            && self.slacks.is_empty()
            && self.measures.is_empty()
            && self.further.is_empty())
    }

    pub fn into_goal(self, sense: Sense, objective: Wanted) -> Goal {
        let Self {
            compiler,
            outputs: Outputs { names: outputs, units },
            data,
            mut objectives,
            further,
            measures,
            slacks,
            dimension,
            ..
        } = self;
        let sense = if data.is_some() { Sense::Min } else { sense };
        let sense = objectives.as_ref().map_or(sense, |all| all.each[0].sense);
        for own in objectives.iter_mut().flat_map(|all| &mut all.each) {
            own.unit = units.get(own.text.trim_matches('`')).cloned();
        }
        let formulas =
            GoalFormulas { sense, outputs, objective, further, slacks, measures, dimension };
        Goal { objectives, data, units, ..formulas.into_goal(compiler) }
    }
}

fn read_measure(
    node: &Node,
    compiler: &mut Compiler,
    dimension: usize,
) -> Result<(String, Combination)> {
    let (name, text) = (&node.key, node.text()?);
    if compiler.is_taken(name) || !is_name(name) {
        let error = node.place.error(format!("`{name}` cannot name a measure"));
        return Err(error.help("give it a line of text that names no variable or output"));
    }
    let located = |error: FormulaError| error.locate(name, text, &node.place);
    let combination = compiler.bind_measure(name, text).map_err(located)?.combination(dimension);
    Ok((name.clone(), combination.map_err(|why| located(compiler.explain(why, text)))?))
}

/// For outputs whose values come from elsewhere. Without any, one observation is one number.
pub fn read_goal(
    sense: Sense,
    outputs: Outputs,
    table: &Table,
    space: &mut Space,
    compiler: &mut Compiler,
    files: &mut Files,
) -> Result<Goal> {
    let has_outputs = !outputs.names.is_empty();
    let of_outputs =
        ["objective", "objectives", "measures"].into_iter().find_map(|key| table.get(key));
    if let Some(node) = of_outputs.filter(|_| !has_outputs) {
        let error =
            node.place.error(format!("`{}` is about outputs, and there are none", node.key));
        return Err(error.help("name what the simulator gives, as in outputs = [\"cost\"]"));
    }
    let mut reader = GoalReader::new(outputs, table, space, compiler)?;
    reader.read_fit(files)?;
    let is_unanswerable = !has_outputs && reader.has_more();
    let objective = reader.objective()?;
    let goal = objective.map_or(Goal::plain(sense), |found| reader.into_goal(sense, found));
    if is_unanswerable || goal.all_formulas().any(|formula| formula.is_random()) {
        let error =
            table.place.error("an objective or a constraint may be random only through `outputs`");
        return Err(error.help("make the draw in the simulator, and list its value in `outputs`"));
    }
    Ok(goal)
}
