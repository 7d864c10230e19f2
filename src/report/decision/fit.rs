//! A fit: its parameters, the data against the fitted means and single runs, and the residuals.

use super::{AMISS, ANSWER_STYLE, Decision};
use crate::claims::{Assessment, Calibration, DataNoise, Parameter, SPREAD_TAIL};
use crate::goal::{DataAxis, DataPoint, DataSeries, FitData};
use crate::report::Table;
use crate::report::figures::Figure;
use crate::report::section::Block;
use crate::report::svg::{Axis, Chart, Point, Series};
use crate::results::slug;
use crate::stats::Interval;
use crate::wording::number::short;
use crate::wording::phrase::{clipped, counted};

/// The most outputs that are drawn, and the most rows of data in the table.
const MOST_DRAWN: usize = 12;
const MOST_ROWS: usize = 100;

/// A data point, beside what the answer gives for it.
struct Compared<'a> {
    point: &'a DataPoint,
    mean: f64,
    spread: Interval,
}

pub fn blocks(decision: &Decision<'_>) -> Vec<Block> {
    let Some((data, answer)) = decision.problem.data().zip(decision.answer) else {
        return Vec::new();
    };
    let Some((found, assessment)) = answer.calibration.as_ref().zip(answer.assessment()) else {
        return Vec::new();
    };
    let mut blocks = vec![verdict(found), Block::Table(parameters(found))];
    blocks.extend(found.remarks().into_iter().map(Block::Text));
    let mut spreads = found.spreads.iter();
    let compared: Vec<Vec<Compared<'_>>> =
        data.series.iter().map(|series| compared(series, assessment, &mut spreads)).collect();
    let vectors = data.series.iter().zip(&compared).filter(|(_, points)| points.len() > 1);
    let runs = if found.noise == DataNoise::Runs { assessment.samples } else { 0 };
    let figures = vectors
        .take(MOST_DRAWN)
        .enumerate()
        .flat_map(|(at, (series, points))| figures(at, series, points, data, runs));
    let singles: Vec<&Compared<'_>> =
        compared.iter().filter(|points| points.len() == 1).flatten().collect();
    blocks.push(Block::figures(figures.chain(singles_figure(&singles, decision))));
    blocks.push(Block::Table(table(data, &compared, decision, runs)));
    blocks
}

fn compared<'a, 's>(
    series: &'a DataSeries,
    assessment: &Assessment,
    spreads: &mut impl Iterator<Item = &'s Interval>,
) -> Vec<Compared<'a>> {
    let compare = |(point, spread): (&'a DataPoint, &Interval)| {
        Some(Compared {
            point,
            mean: assessment.outputs.get(point.output)?.estimate.mean,
            spread: *spread,
        })
    };
    series.points.iter().zip(spreads).filter_map(compare).collect()
}

fn verdict(found: &Calibration) -> Block {
    let Some(why) = found.obstacle_in_words() else {
        let shown = match found.noise {
            DataNoise::Runs => "They lie no further from its means than one of its own runs might.",
            DataNoise::Stated => "They lie no further from it than their stated errors explain.",
            DataNoise::Residuals => {
                "The residuals show no clear pattern. Without noise or an `sd` column, nothing says how large they may be."
            }
        };
        return Block::finding(
            "The data do not contradict the model.",
            format!("{shown} That does not show it to be right."),
        );
    };
    let (first, rest) = why.split_at(1);
    Block::finding("No intervals.", format!("{}{rest}.", first.to_uppercase()))
}

fn parameters(found: &Calibration) -> Table {
    let row = |each: &Parameter| {
        vec![
            each.name.clone(),
            each.value_in_words(),
            each.interval_in_words(found.obstacle.is_some()),
        ]
    };
    Table {
        name: "parameters",
        title: "The parameters".into(),
        note: format!(
            "Intervals {}. They hold if the model is right and each true value lies in its range.",
            found.assumption()
        ),
        header: ["Parameter", "Best fit", "95% interval"].map(String::from).into(),
        rows: found.parameters.iter().map(row).collect(),
        labels: 1,
    }
}

/// The axis along the rows, and the place of each row on it.
fn along_rows(labels: Option<&DataAxis>, rows: usize) -> (Axis, Vec<f64>) {
    let counted = (1..=rows).map(|row| row as f64).collect();
    let Some(DataAxis { name, labels }) = labels.filter(|axis| axis.labels.len() >= rows) else {
        return (Axis::integers("Row of the data"), counted);
    };
    let number = |label: &String| {
        label.replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite())
    };
    let name = clipped(name, 60);
    match labels
        .iter()
        .map(number)
        .collect::<Option<Vec<f64>>>()
        .filter(|places| places.is_sorted())
    {
        Some(places) if places.iter().all(|place| place.fract() == 0.0) => {
            (Axis::integers(&name), places)
        }
        Some(places) => (Axis::fitted(&name).linear(), places),
        None => (
            Axis::integers(&format!(
                "{name}: row 1 is {}, row {rows} is {}",
                labels[0],
                labels[rows - 1]
            )),
            counted,
        ),
    }
}

fn band_in_words(runs: u64) -> String {
    let share = short(100.0 * (1.0 - 2.0 * SPREAD_TAIL));
    if runs > 0 {
        format!(" The band holds the middle {share}% of {}.", counted(runs, "single run"))
    } else {
        String::new()
    }
}

/// The data against the model, and then their residuals. `runs` is 0 without noise.
fn figures(
    at: usize,
    series: &DataSeries,
    points: &[Compared<'_>],
    data: &FitData,
    runs: u64,
) -> Vec<Figure> {
    let (along, places) = along_rows(
        data.axis.as_ref(),
        points.iter().map(|each| each.point.row + 1).max().unwrap_or(1),
    );
    let name = clipped(&series.name, 200);
    let with_unit = |what: &str| {
        Axis::fitted(&series.unit.as_ref().map_or(what.into(), |unit| format!("{what} ({unit})")))
            .linear()
    };
    let chart = |title: &str, up: Axis, origin: &dyn Fn(&Compared<'_>) -> f64| {
        let model = |each: &Compared<'_>| {
            Point::banded(
                places[each.point.row],
                each.mean - origin(each),
                Some(each.spread.map(|end| end - origin(each))),
            )
        };
        let observed = |each: &Compared<'_>| {
            Point::at(places[each.point.row], each.point.value - origin(each))
        };
        // Markers along a line would look like data.
        let line = if points.len() > 1 { Series::curve } else { Series::line };
        let series = vec![
            line("Fitted mean", ANSWER_STYLE, points.iter().map(model).collect()),
            super::dots("Data", AMISS, points.iter().map(observed).collect()),
        ];
        Chart::new(title, along.clone(), up, series).svg()
    };
    let stem = format!("{}-{}", at + 1, slug(&series.name));
    let band = band_in_words(runs);
    let fitted = chart(&format!("The fit of {name}"), with_unit(&name), &|_| 0.0);
    let residuals =
        chart(&format!("Residuals of {name}"), with_unit("Data less the mean"), &|each| each.mean);
    let pattern = "A pattern that single runs would not show tells what the model misses.";
    Figure::of(
        &format!("fit-{stem}"),
        &format!("The data against the model at the best fit.{band}"),
        fitted,
    )
    .into_iter()
    .chain(Figure::of(&format!("residuals-{stem}"), &format!("{pattern}{band}"), residuals))
    .collect()
}

/// The residuals of outputs that are single numbers, on the scale on which they are fitted.
fn singles_figure(points: &[&Compared<'_>], decision: &Decision<'_>) -> Option<Figure> {
    use crate::report::svg::{Strip, strips};
    let strip = |each: &&Compared<'_>| {
        let residual = |mean: f64| (each.point.value - mean) / each.point.scale;
        let runs = Interval::new(residual(each.spread.high), residual(each.spread.low));
        Strip::of_mean(
            &clipped(&decision.problem.output_names()[each.point.output], 200),
            ANSWER_STYLE,
            residual(each.mean),
            Some(runs),
        )
    };
    let axis = Axis::fitted("Data less the model, over their scale").linear();
    let svg =
        strips("Residuals of single outputs", axis, points.iter().take(2 * MOST_DRAWN).map(strip));
    Figure::of(
        "residuals",
        "The mark is the residual from the mean. The line is that from single runs, and reaches 0 where they meet the data.",
        svg,
    )
}

fn table(
    data: &FitData,
    compared: &[Vec<Compared<'_>>],
    decision: &Decision<'_>,
    runs: u64,
) -> Table {
    let row = |Compared { point, mean, spread }: &Compared<'_>| {
        let mut cells = vec![
            decision.problem.output_names()[point.output].clone(),
            short(point.value),
            short(*mean),
            short(point.value - mean),
        ];
        cells
            .extend((runs > 0).then(|| format!("{} to {}", short(spread.low), short(spread.high))));
        cells
    };
    let header = ["Output", "Data", "Fitted mean", "Residual", "Single runs"]
        .into_iter()
        .take(4 + usize::from(runs > 0));
    let scale = |series: &DataSeries| match series.points[0].scale {
        _ if series.has_sd => {
            Some(format!("Each difference of {} is divided by its `sd`. ", series.name))
        }
        1.0 => None,
        scale => Some(format!("Those of {} are divided by {}. ", series.name, short(scale))),
    };
    let scales: String = data.series.iter().take(MOST_DRAWN).filter_map(scale).collect();
    let cut = if data.points().count() > MOST_ROWS {
        format!("The first {MOST_ROWS}; summary.json has every mean.")
    } else {
        String::new()
    };
    Table {
        name: "fit",
        title: "The data and the model".into(),
        note: format!(
            "The objective adds up the squared differences from {}. {scales}{cut}",
            clipped(&data.file, 100)
        )
        .trim_end()
        .into(),
        header: header.map(String::from).collect(),
        rows: compared.iter().flatten().take(MOST_ROWS).map(row).collect(),
        labels: 1,
    }
}
