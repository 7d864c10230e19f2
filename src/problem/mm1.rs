//! Choose the service rate of an M/M/1 queue to minimize the mean time in system.

mod kernel;

use std::sync::Arc;

use self::kernel::{Path, total_times};
use super::{Definition, Fault, ObservationCost, PathProblem, Picture, Problem, ProblemKind};
use crate::diagnostics::{Place, Result, Source, limits};
use crate::input::{Files, Key, Shape, Table, Value, read_vector};
use crate::random::Batch;
use crate::random::variates::{with_blocks, with_both_blocks};
use crate::space::{Space, Variable};
use crate::wording::number;

const QUEUE_SETTINGS: &[&str] = &["transient", "steady-state"];

pub const KIND: ProblemKind = ProblemKind {
    name: "mm1",
    keys: &[&[
        Key::new(
            "setting",
            Shape::Word(QUEUE_SETTINGS),
            "The first customers of an empty queue, or the long run.",
        )
        .or("\"transient\""),
        Key::new(
            "rates",
            Shape::Either(&[Shape::List(&Shape::Number), Shape::Text]),
            "The service rate of each state: a list or a CSV file. Default: the paper's 50.",
        ),
        Key::number("arrival_rate", "Customers per unit of time.").or("1"),
        Key::count("customers", "Customers in one transient observation. Default: 100."),
    ]],
    read,
};

/// Within these, times and their ratios stay far from overflow.
const RATES: std::ops::RangeInclusive<f64> = 1e-100..=1e100;
/// Within these, single precision holds a gap between arrivals and the sums of many.
const SHORTEST_ARRIVAL_GAP: f64 = 1e-20;
const LONGEST_ARRIVAL_GAP: f64 = 1e20;
/// A smaller chance is taken for 0, before it sinks among the slow subnormal numbers.
const NEGLIGIBLE_TIE: f64 = 1e-200;

struct Mm1Queue {
    space: Space,
    rates: Vec<f64>,
    arrival_rate: f64,
    customers: u64,
    values: Vec<f64>,
}

fn read(table: &mut Table, files: &mut Files) -> Result<Definition> {
    let steady = table.need("setting")?.word(QUEUE_SETTINGS)? == 1;
    let arrival_rate =
        table.need("arrival_rate")?.number_where("a number above 0", |x| RATES.contains(&x))?;
    let customers = if steady {
        table.refuse("customers", "in steady state, where `samples` sets the length of a path")?;
        1
    } else {
        table.or("customers", "100")?.count(1..=limits::CUSTOMERS)?
    };
    let rates = read_rates(table, files, if steady { arrival_rate } else { 0.0 })?;
    let most = limits::SERVICE_RATES.min((limits::RATES_BY_CUSTOMERS / customers) as usize);
    if !(1..=most).contains(&rates.len()) {
        let place = table.get("rates").map_or(&table.place, |node| &node.place);
        let cure = format!("give from 1 to the limit of {most}");
        return Err(place.error(format!("there are {} service rates", rates.len())).help(cure));
    }
    let value = |&rate: &f64| match steady {
        true => 1.0 / (rate - arrival_rate),
        false => transient_value(arrival_rate, rate, customers),
    };
    let values: Vec<f64> = rates.iter().map(value).collect();
    let space = Space::new(vec![Variable::integer("state", 1, rates.len() as i64)])?;
    let queue =
        Arc::new(Mm1Queue { space, rates, arrival_rate, customers, values: values.clone() });
    Ok(Definition {
        path: steady.then(|| Arc::clone(&queue) as Arc<dyn PathProblem>),
        finite: true,
        cost: ObservationCost { unit: "customers", amount: customers },
        quantity: "mean time in system",
        optimum: values.iter().copied().reduce(f64::min),
        picture: Picture::Curve { values },
        warnings: std::mem::take(&mut files.log.warnings),
        ..Definition::built_in(queue)
    })
}

/// The service rates, each of which must be above `floor`.
fn read_rates(table: &Table, files: &mut Files, floor: f64) -> Result<Vec<f64>> {
    let check = |rate: f64, place: &dyn Fn() -> Place| {
        if rate > floor && RATES.contains(&rate) {
            return Ok(rate);
        }
        let cure = match floor > 0.0 {
            true => {
                format!("a steady state needs every service rate above the arrival rate, {floor}")
            }
            false => "a rate is above 0; if this is a header, give it a name".into(),
        };
        Err(place().error(format!("a service rate cannot be {}", number::exact(rate))).help(cure))
    };
    let source = match table.get("rates") {
        Some(node) if matches!(node.value, Value::Text(_)) => files.read(node)?,
        Some(node) => {
            return node
                .list()?
                .iter()
                .map(|item| check(item.number()?, &|| item.place.clone()))
                .collect();
        }
        None => Source::new("built-in rates", include_str!("../../problems/mm1-rates.csv")),
    };
    let culprit = table.given("arrival_rate").filter(|_| table.get("rates").is_none());
    let place = |line| culprit.map_or_else(|| source.line(line), |node| node.place.clone());
    let rates = read_vector(&source, &mut files.log)?;
    rates.iter().map(|rate| check(rate.value, &|| place(rate.line))).collect()
}

/// The exact mean time in system of the first `customers` customers.
///
/// By Spitzer's identity, customer j + 1 waits longer than customer j by E[max(S, 0)] / j, with S
/// the sum of j service times less j gaps between arrivals. That is `(above + tie) / service -
/// above / arrival`, where `above` and `tie` are the chances that arrivals are more than half,
/// and just half, of the first 2j events of the two Poisson streams.
fn transient_value(arrival: f64, service: f64, customers: u64) -> f64 {
    let p = arrival / (arrival + service);
    let q = service / (arrival + service);
    let mut above = 0.0;
    let mut tie = 1.0;
    let mut wait = 0.0;
    let mut total = 0.0;
    for j in (1..customers).map(|j| j as f64) {
        above += tie * p * (p - q * (j - 1.0) / j);
        tie *= p * q * (4.0 * j - 2.0) / j;
        if tie < NEGLIGIBLE_TIE {
            above = above.round();
            tie = 0.0;
        }
        wait += (above + tie) / service - above / arrival;
        total += wait;
    }
    total / customers as f64 + 1.0 / service
}

/// How fast the queue is in one state.
struct QueuePace {
    rate: f64,
    /// The mean gap between arrivals, in mean service times.
    gap: f32,
}

impl Mm1Queue {
    fn pace(&self, x: &[f64]) -> QueuePace {
        let rate = self.rates[x[0] as i64 as usize - 1];
        let gap =
            (rate / self.arrival_rate).clamp(SHORTEST_ARRIVAL_GAP, LONGEST_ARRIVAL_GAP) as f32;
        QueuePace { rate, gap }
    }
}

impl Problem for Mm1Queue {
    fn space(&self) -> &Space {
        &self.space
    }

    fn observe(&self, x: &[f64], batch: &Batch<'_>, out: &mut [f64]) -> Result<(), Fault> {
        let QueuePace { rate, gap } = self.pace(x);
        let scale = 1.0 / (rate * self.customers as i64 as f64);
        let customers = self.customers;
        with_both_blocks(
            #[inline(always)]
            |[blocks, second]| {
                let (pairs, rest) = out.as_chunks_mut::<2>();
                for (pair, index) in pairs.iter_mut().zip((0..).step_by(2)) {
                    let mut paths = [
                        Path { blocks, key: batch.sequence(index), last: 0.0 },
                        Path { blocks: second, key: batch.sequence(index + 1), last: 0.0 },
                    ];
                    *pair = total_times(&mut paths, 0, customers, gap).map(|total| scale * total);
                }
                if let [odd] = rest {
                    let path = Path { blocks, key: batch.sequence(2 * pairs.len()), last: 0.0 };
                    *odd = scale * total_times(&mut [path], 0, customers, gap)[0];
                }
            },
        );
        Ok(())
    }

    fn exact(&self, x: &[f64]) -> Option<f64> {
        Some(self.values[x[0] as i64 as usize - 1])
    }
}

impl PathProblem for Mm1Queue {
    fn extend(&self, x: &[f64], batch: &Batch<'_>, length: u64, state: &mut f64) -> f64 {
        let QueuePace { rate, gap } = self.pace(x);
        let total = with_blocks(
            #[inline(always)]
            |blocks| {
                let mut paths = [Path { blocks, key: batch.key(0), last: *state }];
                let [total] = total_times(&mut paths, batch.first, length, gap);
                *state = paths[0].last;
                total
            },
        );
        total / rate
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn transient_values_are_exact() {
        for (rate, value) in
            [(2.0, 0.980_000_006_8), (1.75, 1.291_853_143_3), (1.45, 2.063_919_511_5)]
        {
            assert!((transient_value(1.0, rate, 100) - value).abs() < 1e-10);
        }
        assert_eq!(transient_value(1.0, 4.0, 1), 0.25);
        assert!((transient_value(1.0, 2.0, 100_000) - (1.0 - 2e-5)).abs() < 1e-10);
        // With hardly any service, customer j stays for j service times.
        assert!((transient_value(1e9, 1.0, 1000) - 500.5).abs() < 1e-5);
    }
}
