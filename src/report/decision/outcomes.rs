//! How single outcomes spread at the answer and at the baseline, and the ranking of a selection.

use super::{ANSWER_STYLE, BASELINE_STYLE, Decision};
use crate::algorithm::Ranked;
use crate::goal::{Column, Row};
use crate::report::Table;
use crate::report::figures::Figure;
use crate::report::section::Block;
use crate::report::svg::{Axis, Strip, strips};
use crate::results::slug;
use crate::spec::ObjectiveForm;
use crate::wording::number::{self, grouped, short};
use crate::wording::phrase::{clipped, counted};

/// The most columns that are shown: the objective, and outputs.
const COLUMNS: usize = 9;
/// The most designs in the ranking's figure, and in its table.
const DRAWN: usize = 24;
const LISTED_DESIGNS: usize = 100;
/// The 5% and 95% points take this many outcomes.
const FOR_TAILS: usize = 20;

/// The outcomes at one solution.
struct Outcomes<'a> {
    label: &'static str,
    style: usize,
    rows: Vec<&'a Row>,
}

impl Outcomes<'_> {
    /// In rising order.
    fn column(&self, at: Column) -> Vec<f64> {
        let mut values: Vec<f64> =
            self.rows.iter().filter_map(|row| row.get(at).copied()).collect();
        values.sort_by(f64::total_cmp);
        values
    }
}

pub fn blocks(decision: &Decision<'_>) -> Vec<Block> {
    let Some(answer) = decision.answer.filter(|_| decision.problem.data().is_none()) else {
        return Vec::new();
    };
    if !decision.results.observations.exist() {
        let note = "Single outcomes are not kept for a built-in or formula problem, unless it has a `budget` of at most 100,000.";
        return decision
            .problem
            .is_sampled()
            .then(|| Block::Note(note.into()))
            .into_iter()
            .collect();
    }
    let outcomes =
        |label, style, x: &[f64]| Outcomes { label, style, rows: decision.confirming_rows(x) };
    let mut sides = vec![outcomes("Answer", ANSWER_STYLE, &answer.x)];
    sides.extend(decision.other_baseline().map(|x| outcomes("Baseline", BASELINE_STYLE, x)));
    sides.retain(|side| side.rows.len() > 1);
    let names = decision.problem.output_names().iter().enumerate();
    let outputs = names.map(|(at, name)| (Column::Output(at), name.as_str()));
    let varies = |at| {
        sides.iter().any(|side| side.rows.iter().any(|row| row.get(at) != side.rows[0].get(at)))
    };
    let rows = || sides.iter().flat_map(|side| &side.rows);
    // The runs behind a figure are those of its outputs.
    let shows_objective = decision.problem.objective_form() == ObjectiveForm::Mean
        || decision.problem.output_names().is_empty() && decision.problem.has_values_of_runs();
    let is_new = |at| !shows_objective || rows().any(|row| row.get(at) != Some(&row.objective));
    let objective = shows_objective.then_some((Column::Objective, "Objective"));
    let columns = objective.into_iter().chain(outputs.filter(|&(at, _)| is_new(at)));
    let columns: Vec<_> = columns.filter(|&(at, _)| varies(at)).take(COLUMNS).collect();
    if columns.is_empty() {
        return Vec::new();
    }
    let figure = |&(at, name): &(Column, &str)| {
        let rows =
            sides.iter().map(|side| Strip::of_values(side.label, side.style, side.column(at)));
        let caption = "The mark is the median, the bar holds the middle half of the outcomes, and the line all.";
        let (number, axis) = match at {
            Column::Output(at) => (at + 2, Axis::fitted(&decision.heading_of(name))),
            _ => (1, decision.axis_of_runs()),
        };
        Figure::of(&format!("outcomes-{number}-{}", slug(name)), caption, strips(name, axis, rows))
    };
    let text = "An interval says how well a mean is known. A single run varies far more, as these fresh observations show.";
    vec![
        Block::Text(text.into()),
        Block::figures(columns.iter().filter_map(figure)),
        Block::Table(quantiles(&sides, &columns)),
    ]
}

fn quantiles(sides: &[Outcomes<'_>], columns: &[(Column, &str)]) -> Table {
    let row = |(at, name): (Column, &str), side: &Outcomes<'_>| {
        let mut values = side.column(at);
        let tail = values.len() / FOR_TAILS;
        let last = values.len() - 1;
        let in_tail = |value: f64| if tail > 0 { short(value) } else { "-".into() };
        let [least, low, high, most] = [0, tail, last - tail, last].map(|at| values[at]);
        let figures = [
            short(least),
            in_tail(low),
            short(crate::stats::median(&mut values)),
            in_tail(high),
            short(most),
        ];
        [name.to_owned(), side.label.to_owned()].into_iter().chain(figures).collect()
    };
    Table {
        name: "outcomes",
        title: "The spread of single outcomes".into(),
        note: format!("Of {} at the answer.", counted(sides[0].rows.len() as u64, "observation")),
        header: ["Measure", "Solution", "Lowest", "5%", "Median", "95%", "Highest"]
            .map(String::from)
            .into(),
        rows: columns
            .iter()
            .flat_map(|&column| sides.iter().map(move |side| row(column, side)))
            .collect(),
        labels: 2,
    }
}

pub fn ranking(decision: &Decision<'_>) -> Vec<Block> {
    let Some(ranking) = &decision.results.ranking else { return Vec::new() };
    let name = |design: &Ranked| clipped(&decision.space.name_of(&design.x), 200);
    let strip = |(at, design): (usize, &Ranked)| {
        let label = format!("{} ({})", name(design), design.fate.name());
        Strip::of_mean(
            &label,
            if at == 0 { ANSWER_STYLE } else { 0 },
            design.values.mean,
            ranking.interval(design),
        )
    };
    let observed = ranking.designs.iter().enumerate().filter(|(_, design)| design.values.count > 0);
    let svg =
        strips("The leading designs", decision.objective_axis(), observed.take(DRAWN).map(strip));
    let row = |(design, rank): (&Ranked, u32)| {
        let mean = (design.values.count > 0)
            .then(|| number::with_interval(design.values.mean, ranking.interval(design)));
        vec![
            format!("{rank}. {}", name(design)),
            design.fate.name().into(),
            grouped(design.observations as f64),
            mean.unwrap_or("-".into()),
        ]
    };
    let table = Table {
        name: "ranking",
        title: "Designs, best first".into(),
        note: if ranking.designs.len() > LISTED_DESIGNS {
            format!("The first {LISTED_DESIGNS}; ranking.csv has all.")
        } else {
            String::new()
        },
        header: ["Design", "Status", "Observations", "Mean in the search [95%]"]
            .map(String::from)
            .into(),
        rows: ranking.designs.iter().zip(1..).take(LISTED_DESIGNS).map(row).collect(),
        labels: 1,
    };
    let text = "These means come from a sequential search, which stops observing a design when it looks bad. So they flatter the pick \
                and wrong the others, and only the first place can be guaranteed. Designs are compared scenario by scenario, which can \
                part two whose intervals overlap.";
    vec![
        Block::Text(text.into()),
        Block::figures(Figure::of(
            "ranking",
            "Means in the search, with rough 95% intervals.",
            svg,
        )),
        Block::Table(table),
    ]
}
