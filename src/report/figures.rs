//! The figures of a problem: convergence, distributions and schedules.

mod ends;
mod sweep;

pub use self::ends::tour_map;
use super::svg::{Axis, Chart, Point, Series, Strip, strips};
use crate::algorithm::Method;
use crate::results::{CellResults, CheckpointRow, Results};
use crate::spec::ProblemInfo;
use crate::stats::Interval;

/// The most algorithms in one figure.
pub const MOST_CURVES: usize = 24;
/// The styles that the answer and the baseline have in every figure.
pub const ANSWER_STYLE: usize = 1;
pub const BASELINE_STYLE: usize = 2;
/// Dark crosses, for failed calls and broken constraints.
pub const AMISS: usize = 5;

pub struct Figure {
    /// For its file.
    pub name: String,
    pub caption: String,
    pub svg: String,
}

impl Figure {
    /// There is no figure where there is nothing to draw.
    pub fn of(name: &str, caption: &str, svg: Option<String>) -> Option<Self> {
        svg.map(|svg| Self { name: name.into(), caption: caption.into(), svg })
    }
}

pub struct DrawnCell<'a> {
    /// Decides its colour, dash and marker.
    pub style: usize,
    pub cell: usize,
    label: &'a str,
    results: &'a CellResults,
}

/// The cells to draw: all that have results, or the best of very many.
pub fn shown(results: &Results, problem: usize) -> Vec<DrawnCell<'_>> {
    let drawn = |(style, cell)| DrawnCell {
        style,
        cell,
        label: results.label(cell),
        results: &results.cells[cell],
    };
    let cells = results.design().cells_of(problem);
    if cells.len() > MOST_CURVES {
        return (0..MOST_CURVES).zip(results.best_first(problem)).map(drawn).collect();
    }
    cells.enumerate().map(drawn).filter(|drawn| drawn.results.values.is_some()).collect()
}

/// One problem's results, as figures need them.
struct View<'a> {
    results: &'a Results,
    at: usize,
    problem: &'a ProblemInfo,
    cells: Vec<DrawnCell<'a>>,
}

/// The figures, and remarks on them.
pub fn of(results: &Results, at: usize) -> (Vec<Figure>, Vec<String>) {
    let view =
        View { results, at, problem: &results.design().problems[at], cells: shown(results, at) };
    if !results.is_replicated(at) {
        let figures = view.single_replication().into_iter().chain(ends::tour(&view)).collect();
        let note = "One replication shows what happened once. It supports no interval, rate or comparison, so none is drawn; raise `replications` for those.";
        return (figures, vec![note.into()]);
    }
    let mut figures = view.convergence();
    figures.extend(
        view.final_values().into_iter().chain(view.first_success()).chain(sweep::of(&view)),
    );
    figures.extend(view.schedules().into_iter().chain(ends::of(&view)));
    let mut notes = Vec::new();
    if results.design().algorithms.len() > MOST_CURVES {
        notes.push(format!(
            "Figures show the {MOST_CURVES} algorithms with the best mean; the tables have all."
        ));
    }
    if results.spaces[at].variables().len() > ends::MOST_END_PANELS {
        notes.push(format!(
            "The first {} variables have a panel; final.csv has all.",
            ends::MOST_END_PANELS
        ));
    }
    (figures, notes)
}

impl View<'_> {
    fn value_axis(&self) -> Axis {
        let mut name = self.problem.quantity.clone();
        name.get_mut(..1).map(str::make_ascii_uppercase);
        Axis::fitted(&name)
    }

    fn cost_axis(&self) -> Axis {
        Axis::counting(&format!("Cost ({})", self.problem.cost_unit))
    }

    /// Values against `x`, with a line at the optimum if that is known.
    fn value_chart(&self, title: &str, x: Axis, series: Vec<Series>) -> Chart {
        Chart::new(title, x, self.value_axis(), series).level("optimum", self.problem.optimum)
    }

    fn lines(&self, point: impl Fn(usize, &CheckpointRow) -> Option<Point>) -> Vec<Series> {
        let line = |drawn: &DrawnCell<'_>| {
            let points = drawn.results.rows.iter().filter_map(|row| point(drawn.cell, row));
            Series::line(drawn.label, drawn.style, points.collect())
        };
        self.cells.iter().map(line).collect()
    }

    fn convergence(&self) -> Vec<Figure> {
        let mut figures = Vec::new();
        for (name, by_cost) in [("cost", true), ("iterations", false)] {
            let x = |row: &CheckpointRow| {
                if by_cost { self.problem.cost(row.observations) } else { row.iteration }
            };
            let axis = || if by_cost { self.cost_axis() } else { Axis::counting("Iterations") };
            let remark = if by_cost {
                "Cost is the fair axis."
            } else {
                "Iterations can differ widely in cost."
            };
            let values = self.lines(|_, row| {
                Some(Point::banded(x(row), row.values.moments.mean, row.values.interval()))
            });
            let chart = self.value_chart(&format!("Value against {name}"), axis(), values);
            let subject = self.problem.objectives().map_or("solution", |_| "front");
            let caption =
                format!("The mean value of the recommended {subject}, with 95% bands. {remark}");
            figures.extend(Figure::of(&format!("value-by-{name}"), &caption, chart.svg()));
            let rates = self.lines(|_, row| {
                row.values.rate().map(|rate| Point::banded(x(row), rate.share, Some(rate.interval)))
            });
            let chart = Chart::new(
                &format!("Success against {name}"),
                axis(),
                Axis::percent("Success rate (%)"),
                rates,
            );
            let caption = format!(
                "The share of replications that recommend a success, with 95% bands. {remark}"
            );
            figures.extend(Figure::of(&format!("success-by-{name}"), &caption, chart.svg()));
        }
        figures
    }

    /// None unless some algorithm has got to more than one place.
    fn single_replication(&self) -> Option<Figure> {
        let moves = |drawn: &DrawnCell<'_>| {
            drawn.results.rows.windows(2).any(|pair| pair[0].observations != pair[1].observations)
        };
        self.cells.iter().any(moves).then_some(())?;
        let values = self.lines(|_, row| {
            Some(Point::at(self.problem.cost(row.observations), row.values.moments.mean))
        });
        let chart = self.value_chart("Value against cost", self.cost_axis(), values);
        let caption = "The value of the recommended solution, in the one replication.";
        Figure::of("value-by-cost", caption, chart.svg())
    }

    fn final_values(&self) -> Option<Figure> {
        let strip = |drawn: &DrawnCell<'_>| {
            let values = drawn.results.finals.iter().map(|end| end.value).collect();
            Strip::of_values(drawn.label, drawn.style, values)
        };
        let svg = strips("Final values", self.value_axis(), self.cells.iter().map(strip));
        Figure::of(
            "final-values",
            "The mark is the median, the bar holds the middle half of the replications, and the line all.",
            svg,
        )
    }

    fn first_success(&self) -> Option<Figure> {
        let series = |&DrawnCell { style, label, results, .. }: &DrawnCell<'_>| {
            let finals = &results.finals;
            let costs: Vec<f64> = finals
                .iter()
                .filter_map(|end| Some(self.problem.cost(end.first_success?.observations as f64)))
                .collect();
            let end = self
                .problem
                .cost(finals.iter().map(|last| last.end.observations).max().unwrap_or(0) as f64);
            let first = costs.iter().copied().filter(|&cost| cost > 0.0).fold(end, f64::min);
            let span = Interval::new(first, end);
            Series::share_reached(label, style, costs, finals.len() as u64, span)
        };
        self.problem.target()?;
        let y = Axis::percent("Replications that have succeeded (%)");
        let chart = Chart::new(
            "Time to the first success",
            self.cost_axis(),
            y,
            self.cells.iter().map(series).collect(),
        );
        Figure::of(
            "first-success",
            "When the recommendation first came within the tolerance, with 95% bands. It may leave again.",
            chart.svg(),
        )
    }

    fn schedules(&self) -> Vec<Figure> {
        let is_mcmc = |cell| self.results.design().algorithm_of(cell).method == Method::Mcmc;
        let size = self
            .schedule("Sample size", "Observations per estimate", |_, row| Some(row.sample_size));
        let temperature =
            self.schedule("Temperature", "Temperature (units of the value)", |cell, row| {
                row.temperature.filter(|&t| t > 0.0 && !is_mcmc(cell))
            });
        let exponent = self.schedule("Exponent of the target density", "J", |cell, row| {
            row.temperature.filter(|_| is_mcmc(cell)).map(f64::recip)
        });
        let figures = [
            Figure::of("sample-size", "N as it ran: the mean over replications.", size),
            Figure::of("temperature", "T as it ran, where it was above 0.", temperature),
            Figure::of("exponent", "J as it ran.", exponent),
        ];
        figures.into_iter().flatten().collect()
    }

    /// Draws a quantity against the iterations, from the first one on.
    fn schedule(
        &self,
        title: &str,
        quantity: &str,
        value: impl Fn(usize, &CheckpointRow) -> Option<f64>,
    ) -> Option<String> {
        let series = self.lines(|cell, row| {
            let value = value(cell, row).filter(|_| row.iteration >= 1.0)?;
            Some(Point::at(row.iteration, value))
        });
        Chart::new(title, Axis::counting("Iterations"), Axis::fitted(quantity), series).svg()
    }
}
