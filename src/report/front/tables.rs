//! The tables of a front.

use crate::claims::{Assessment, Estimate, FrontPoint, FrontStep, NamedEstimate};
use crate::goal::Objective;
use crate::report::Table;
use crate::results::ConfirmedFront;
use crate::space::Parameter;
use crate::wording::phrase::clipped;

/// The most variables, constraints and other figures that get a column each.
const VARIABLE_COLUMNS: usize = 6;
const CONSTRAINT_COLUMNS: usize = 2;
const OUTPUT_COLUMNS: usize = 8;
/// A real is cut to so many digits of its range.
const DIGITS: usize = 4;
const CELL_LENGTH: usize = 60;

/// The points, and then the baseline unless it is one of them.
fn solutions(found: ConfirmedFront<'_>) -> Vec<(String, &[f64], &Assessment, Vec<String>)> {
    let points = found.front.points.iter().zip(1..).map(|(point, number): (_, u32)| {
        (number.to_string(), &point.x[..], &point.assessment, found.remarks_on_point(point))
    });
    let baseline = found.problem.baseline.as_deref().zip(found.front.baseline.as_ref());
    let baseline = baseline.filter(|(x, _)| found.front.points.iter().all(|point| point.x != *x));
    points
        .chain(baseline.map(|(x, own)| ("Baseline".into(), x, own, found.remarks_on(own))))
        .collect()
}

fn headings(found: ConfirmedFront<'_>) -> impl Iterator<Item = String> {
    found.objectives.each.iter().map(Objective::heading)
}

pub fn points(found: ConfirmedFront<'_>) -> Table {
    let (space, solutions) = (found.space, solutions(found));
    let varies = |parameter: &Parameter<'_>| !parameter.slots.is_empty();
    let parameters: Vec<_> = space.parameters().filter(varies).collect();
    let has_columns = space.row_labels().is_none() && parameters.len() <= VARIABLE_COLUMNS;
    let constraints = found.problem.output_constraints();
    let has_remarks = solutions.iter().any(|(.., remarks)| !remarks.is_empty());
    let mut header = vec!["Point".to_owned()];
    match has_columns {
        true => header.extend(parameters.iter().map(|own| clipped(&own.heading(), CELL_LENGTH))),
        false => header.push("Solution".into()),
    }
    header.extend(headings(found));
    match constraints.len() {
        ..=CONSTRAINT_COLUMNS => {
            header.extend(constraints.iter().map(|text| clipped(text, CELL_LENGTH)))
        }
        _ => header.push("Constraints".into()),
    }
    header.extend(has_remarks.then(|| "Remarks".into()));
    let row = |(name, x, own, remarks): (String, &[f64], &Assessment, Vec<String>)| {
        let mut row = vec![name];
        let values =
            |own: &Parameter<'_>| own.joined(x, |variable, x| variable.labelled_text(x, DIGITS));
        match has_columns {
            true => row.extend(parameters.iter().map(|own| clipped(&values(own), CELL_LENGTH))),
            false => row.push(clipped(
                &space.label_of(x).map_or_else(|| space.in_words(x), String::from),
                2 * CELL_LENGTH,
            )),
        }
        row.extend(own.objectives.iter().map(Estimate::in_a_cell));
        match constraints.len() {
            ..=CONSTRAINT_COLUMNS => {
                row.extend(own.constraints.iter().map(|own| own.verdict.name().into()))
            }
            _ => row.push(own.verdict().name().into()),
        }
        row.extend(has_remarks.then(|| remarks.join("; ")));
        row
    };
    Table {
        name: "front",
        title: "The points".into(),
        note: format!("{} front.csv has every digit.", found.in_words().basis),
        header,
        rows: solutions.into_iter().map(row).collect(),
        labels: 1,
    }
}

/// None with fewer than two points on the curve.
pub fn steps(found: ConfirmedFront<'_>) -> Option<Table> {
    let pair = <&[Objective; 2]>::try_from(&found.objectives.each[..]).ok();
    let row = |(point, number): (&FrontPoint, usize)| {
        let step @ FrontStep { from, changes } = point.step.as_ref()?;
        let rate = step.rate(found.objectives).map_or("not clear".into(), |rate| rate.briefly());
        let cells = changes.iter().map(Estimate::as_a_change).chain(pair.map(|_| rate));
        Some([format!("{} to {number}", from + 1)].into_iter().chain(cells).collect())
    };
    let rows: Vec<Vec<String>> = found.front.points.iter().zip(1..).filter_map(row).collect();
    let per_unit = pair.map(|[first, second]| {
        format!("{} per unit of {}", clipped(&first.text, 30), clipped(&second.text, 30))
    });
    let paired = "Changes and their 95% intervals, paired scenario by scenario. ";
    (!rows.is_empty()).then(|| Table {
        name: "steps",
        title: "What each step costs and buys".into(),
        note: format!(
            "{}Points that are dominated, or violate a constraint, are passed over.",
            if found.front.samples() > 0 { paired } else { "" }
        ),
        header: ["Step".into()].into_iter().chain(headings(found)).chain(per_unit).collect(),
        rows,
        labels: 1,
    })
}

pub fn against_baseline(found: ConfirmedFront<'_>) -> Option<Table> {
    let row = |(point, number): (&FrontPoint, usize)| {
        [number.to_string()]
            .into_iter()
            .chain(point.from_baseline.iter().map(Estimate::as_a_change))
            .collect()
    };
    let paired = if found.front.samples() > 0 {
        ", paired scenario by scenario, with its 95% interval"
    } else {
        ""
    };
    found.front.baseline.as_ref().map(|_| Table {
        name: "against-baseline",
        title: "Against the baseline".into(),
        note: format!("Each point's value less the baseline's{paired}."),
        header: ["Point".into()].into_iter().chain(headings(found)).collect(),
        rows: found.front.points.iter().zip(1..).map(row).collect(),
        labels: 1,
    })
}

/// The constraints, and the figures and outputs that are no objective. None without any.
pub fn outputs(found: ConfirmedFront<'_>) -> Option<Table> {
    let cells = |own: &Assessment| -> Vec<(String, String)> {
        let is_other =
            |named: &&NamedEstimate| found.objectives.each.iter().all(|own| own.text != named.name);
        let named = own.figures().into_iter().chain(&own.outputs).filter(is_other);
        let slacks = own.constraints.iter().map(|own| {
            (own.text.clone(), format!("{}; slack {}", own.verdict.name(), own.slack.in_a_cell()))
        });
        slacks.chain(named.map(|own| (own.name.clone(), own.in_words()))).collect()
    };
    let names: Vec<String> =
        cells(&found.front.points.first()?.assessment).into_iter().map(|own| own.0).collect();
    let row = |(name, _, own, _): (String, &[f64], &Assessment, Vec<String>)| {
        [name]
            .into_iter()
            .chain(cells(own).into_iter().take(OUTPUT_COLUMNS).map(|own| own.1))
            .collect()
    };
    let rest = format!(" These are the first {OUTPUT_COLUMNS}; summary.json has all.");
    (!names.is_empty()).then(|| Table {
        name: "outputs",
        title: "What else each achieves".into(),
        note: format!(
            "From the same observations.{}",
            if names.len() > OUTPUT_COLUMNS { &rest } else { "" }
        ),
        header: ["Point".into()]
            .into_iter()
            .chain(names.iter().take(OUTPUT_COLUMNS).map(|name| clipped(name, CELL_LENGTH)))
            .collect(),
        rows: solutions(found).into_iter().map(row).collect(),
        labels: 1,
    })
}
