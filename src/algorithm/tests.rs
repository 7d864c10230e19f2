//! Tests of the chains against their exact stationary distributions, and of what every kind of
//! algorithm must keep to.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::diagnostics::Source;
use crate::problem::{Definition, Fault, Problem};
use crate::random::{Batch, Rng, below, unit};
use crate::results::Record;
use crate::space::{Constraint, Space, Variable};
use crate::spec::{self, Spec};
use crate::stats::Moments;
use crate::supervision::Control;
use crate::testing::{fits, near, pick, plausible, records};

/// A spec on the states 1 to 4.
fn on_four_states(top: &str, objective: &str, algorithm: &str) -> String {
    format!(
        "{top}\n[problem]\nkind = 'formula'\nvariables = [{{ name = 'x', type = 'integer', min = 1, max = 4 }}]\n\
         objective = '{objective}'\n[algorithm]\n{algorithm}"
    )
}

/// How many replications of that spec end in each state.
fn final_states(top: &str, objective: &str, algorithm: &str) -> [usize; 4] {
    let ends = records(&on_four_states(top, objective, algorithm));
    [1.0, 2.0, 3.0, 4.0].map(|state| ends.iter().filter(|end| end.x[0] == state).count())
}

const MANY: &str =
    "replications = 20000\niterations = 150\ncheckpoints = [150]\nevaluation_samples = 2";

#[test]
fn the_chain_visits_states_as_equation_9_says_with_unequal_degrees() {
    let folder = tempfile::tempdir().unwrap();
    let edges = folder.path().join("edges.csv");
    std::fs::write(&edges, "1,2,3\n2,3,1\n2,4,0.5\n3,4,1\n").unwrap();
    let graph = format!("{{ graph = '{}' }}", edges.display());
    for (neighborhood, degrees) in [
        ("'adjacent'", [1.0, 2.0, 2.0, 1.0]),
        ("{ radius = 2 }", [2.0, 3.0, 3.0, 2.0]),
        (&graph, [3.0, 4.5, 2.0, 1.5]),
    ] {
        let algorithm = format!(
            "kind = 'annealing'\ntemperature = 2\nrecommend = 'current'\nneighborhood = {neighborhood}"
        );
        let counts = final_states(MANY, "abs(x - 3)", &algorithm);
        let boltzmann = [2.0, 1.0, 0.0, 1.0].map(|value| libm::exp(-value / 2.0));
        assert!(
            fits(&counts, &std::array::from_fn::<_, 4, _>(|i| degrees[i] * boltzmann[i])),
            "{neighborhood}"
        );
        assert!(!fits(&counts, &boltzmann), "{neighborhood}");
    }
}

#[test]
fn most_visited_divides_by_the_degree() {
    // State 2 gets more visits than state 1, having twice its edges.
    let algorithm = "kind = 'annealing'\ntemperature = 2\nrecommend = 'most-visited'\nneighborhood = 'adjacent'";
    assert_eq!(final_states("iterations = 20000", "x", algorithm), [10, 0, 0, 0]);
}

#[test]
fn algorithm_ii_keeps_its_target_and_one_that_redraws_does_not() {
    let target = [1.0, 2.0, 3.0, 4.0].map(|x| libm::pow(x / 8.0 + 0.1, 3.0));
    let ends = |j: &str| {
        let algorithm = format!("kind = 'mcmc'\nj = {j}\nrange = [0, 1]");
        final_states(MANY, "1 - x / 8 * uniform(0, 2)", &algorithm)
    };
    assert!(fits(&ends("3"), &target));
    assert!(fits(&ends("'min(3, 1 + k / 10)'"), &target));

    let mut rng = Rng::new(1);
    let mut counts = [0; 4];
    let product = |state: u64, rng: &mut Rng| {
        (0..3).map(|_| (state + 1) as f64 / 4.0 * unit(rng) + 0.1).product::<f64>()
    };
    for _ in 0..20_000 {
        let end = (0..150).fold(0, |state, _| {
            let candidate = below(&mut rng, 4);
            if unit(&mut rng) < product(candidate, &mut rng) / product(state, &mut rng) {
                candidate
            } else {
                state
            }
        });
        counts[end as usize] += 1;
    }
    assert!(!fits(&counts, &target));
}

#[test]
fn mcmc_on_peaks_has_the_exact_stationary_rates() {
    for (variance, j, steps, rate) in [
        (0.0, 1, 300, 0.0282),
        (0.0, 10, 1500, 0.5446),
        (0.0, 20, 2500, 0.8352),
        (0.0, 50, 6000, 0.9913),
        (0.25, 1, 300, 0.0282),
    ] {
        let ends = records(&format!(
            "replications = 2000\niterations = {steps}\ncheckpoints = [1]\n[problem]\nkind = 'peaks'\nnoise_variance = {variance}\n[algorithm]\nkind = 'mcmc'\nj = {j}"
        ));
        assert!(
            plausible(ends.iter().filter(|end| end.value >= 0.9).count(), 2000, rate),
            "J = {j}"
        );
    }
}

#[test]
fn a_random_walk_is_rejected_at_the_edge_and_not_clipped() {
    let ends = records(&format!(
        "{MANY}\n[problem]\nkind = 'formula'\nvariables = [{{ name = 'x', min = 0, max = 1 }}]\nobjective = 'x'\nsense = 'max'\n\
         [algorithm]\nkind = 'mcmc'\nj = 1.5\ndelta = 1\nrange = [0, 1]\nproposal = {{ gaussian = 0.5 }}"
    ));
    let mass = |x: f64| libm::pow(1.0 + x, 2.5) - 1.0;
    assert!(plausible(
        ends.iter().filter(|end| end.x[0] < 0.9).count(),
        ends.len(),
        mass(0.9) / mass(1.0)
    ));
}

#[test]
fn extreme_settings_neither_overflow_nor_divide_by_zero() {
    for temperature in ["0", "1e-300"] {
        for (sampling, recommend) in
            [("fresh", "current"), ("pooled", "best-average"), ("cumulative", "most-visited")]
        {
            let algorithm = format!(
                "kind = 'annealing'\ntemperature = {temperature}\nsamples = 3\nsampling = '{sampling}'\nrecommend = '{recommend}'"
            );
            let ends = records(&on_four_states(
                "iterations = 200",
                "1e300 * (x - 2 + uniform(0, 0.1))",
                &algorithm,
            ));
            assert!(ends.iter().all(|end| end.x == [1.0]
                && end.value.is_finite()
                && end.value_se.unwrap().is_finite()));
        }
    }
    let mcmc = "kind = 'mcmc'\nj = 5000\nrange = [0, 5]";
    assert_eq!(final_states("iterations = 60", "x + uniform(0, 1)", mcmc), [10, 0, 0, 0]);
}

#[test]
fn each_sampling_scheme_spends_and_estimates_as_defined() {
    let run = |settings: &str| {
        let text = on_four_states(
            "replications = 1\niterations = 40",
            "x / 100 + normal(0, 1)",
            &format!("kind = 'annealing'\ntemperature = 1\n{settings}"),
        );
        records(&text.replace("max = 4", "max = 2")).remove(0)
    };
    // The estimate of state 1 after each iteration.
    let estimates = |record: &Record| -> Vec<f64> {
        record
            .trace
            .iter()
            .map(|row| {
                row.status.current_estimate.unwrap().min(row.status.candidate_estimate.unwrap())
            })
            .collect()
    };
    let fresh = run("samples = 5");
    let fixed = run("samples = 200\nsampling = 'fixed'");
    assert_eq!((fresh.end.observations, fixed.end.observations), (400, 16_000));
    assert!(estimates(&fixed).windows(2).all(|pair| pair[0] == pair[1]));
    let pooled = run("samples = 5\nsampling = 'pooled'");
    assert!((estimates(&pooled)[39] - crate::stats::mean(&estimates(&fresh))).abs() < 1e-12);
    let cumulative = run("samples = 5\nsampling = 'cumulative'");
    assert!(
        (estimates(&cumulative)[39] - estimates(&fixed)[0]).abs() < 1e-12
            && cumulative.end.observations == 400
    );
    let held = run("samples = 'k'\nhold = 10");
    assert_eq!(held.series.sample_size.iter().step_by(9).collect::<Vec<_>>(), [1, 1, 11, 21, 31]);
    assert_eq!(estimates(&held).chunk_by(|a, b| a == b).count(), 4);
}

#[test]
fn stops_revisits_and_shared_proposals() {
    let run = |objective, settings: &str| {
        records(&on_four_states("iterations = 500", objective, settings))
    };
    let cooled = run("x", "kind = 'annealing'\ntemperature = '1/k'\nstop = { temperature = 0.1 }");
    assert!(cooled.iter().all(|end| (end.stop.name(), end.end.iteration) == ("temperature", 10)
        && end.series.iteration.iter().last() == Some(10)));
    let stalled =
        run("x + normal(0, 0.01)", "kind = 'random-search'\nsamples = 5\nstop = { window = 20 }");
    assert!(
        stalled
            .iter()
            .all(|end| end.stop.name() == "stall" && end.x == [1.0] && end.end.iteration >= 20)
    );
    let candidates = |end: &Record| {
        end.trace.iter().map(|row| row.status.candidate_estimate.unwrap() as u8).collect::<Vec<_>>()
    };
    let shared = run("x", "kind = 'random-search'\nproposal_seed = 5");
    assert!(shared.iter().all(|end| candidates(end) == candidates(&shared[0])));
    for end in run("x", "kind = 'random-search'\nrevisit = 1e-9\nstart = 1") {
        assert_eq!(candidates(&end)[..3].iter().map(|state| 1 << state).sum::<u8>(), 0b11100);
    }
}

#[test]
fn tours_share_the_noise_of_the_arcs_they_share() {
    let experiment = spec::for_test("budget = 9\n[problem]\nkind = 'tsp'").unwrap();
    let problem = &experiment.problems[0];
    let stream = crate::random::Stream::new(0, 0, crate::random::Purpose::Search);
    let noise = |tour: [u8; 6]| {
        let x = tour.map(f64::from);
        let mut out = vec![0.0; 20_000];
        problem.observe(&x, &Batch { stream: &stream, first: 0, iteration: 1 }, &mut out).unwrap();
        out.iter().map(|value| value - problem.known_value(&x).unwrap()).collect::<Vec<_>>()
    };
    // The arcs shared stand at other positions. Each adds its variance, 16/3, to the covariance.
    for (other, shared) in
        [([2, 3, 4, 5, 6, 1], 4.0), ([5, 6, 3, 4, 1, 2], 3.0), ([6, 5, 4, 3, 2, 1], 0.0)]
    {
        let products = Moments::of(
            &noise([1, 2, 3, 4, 5, 6])
                .iter()
                .zip(noise(other))
                .map(|(a, b)| a * b)
                .collect::<Vec<_>>(),
        );
        assert!(near(products.mean, shared * 16.0 / 3.0, products.se().unwrap()), "{other:?}");
    }
}

/// Insists on points of its space, counts what it is asked, and refuses some.
struct Strict {
    space: Space,
    noise: f64,
    refuses: bool,
    asked: AtomicU64,
}

impl Strict {
    fn is_refused(&self, x: &[f64]) -> bool {
        self.refuses && (3.0 * x[0]).rem_euclid(7.0) < 1.0 && x[0] != 0.0
    }
}

impl Problem for Strict {
    fn space(&self) -> &Space {
        &self.space
    }

    fn observe(&self, x: &[f64], batch: &Batch<'_>, out: &mut [f64]) -> Result<(), Fault> {
        assert!(self.space.contains(x), "{x:?}");
        if self.is_refused(x) {
            return Err(Fault::Infeasible);
        }
        self.asked.fetch_add(out.len() as u64, Relaxed);
        batch.normal(x[0].to_bits() as u32, out);
        out.iter_mut()
            .for_each(|value| *value = self.noise * *value + self.exact(x).unwrap_or_default());
        Ok(())
    }

    fn exact(&self, x: &[f64]) -> Option<f64> {
        Some(x.iter().zip(1..).map(|(value, i)| libm::sin(value * f64::from(i))).sum())
    }
}

#[test]
fn no_algorithm_leaves_its_space_overspends_or_recommends_an_infeasible_point() {
    let mut rng = Rng::new(5);
    let mut ran = 0;
    for seed in 0..2500 {
        let variable = |(at, rng): (u64, &mut Rng)| match (below(rng, 6), format!("x{at}")) {
            (0, name) => Variable::real(&name, -2.0, 9.0),
            (1, name) => Variable::log_real(&name, 1e-3, 50.0),
            (2, name) => Variable::integer(&name, -1, pick(rng, &[-1, 0, 8, 1000])),
            (3, name) => Variable::choice(&name, &["a", "b", "c"][..=below(rng, 3) as usize]),
            (4, name) => Variable::permutation(&name, pick(rng, &[2, 3, 9])),
            (_, name) => Variable::integer(&name, 0, 30),
        };
        let mut space =
            Space::new((0..=below(&mut rng, 3)).map(|at| variable((at, &mut rng))).collect())
                .unwrap();
        let mut compiler = crate::formula::Compiler::default();
        compiler.define("first", crate::formula::Symbol::Input(0));
        if below(&mut rng, 3) == 0 {
            let formula = compiler.compile("abs(first - 5) > 2").unwrap();
            let constraint = Constraint { text: String::new(), test: formula.clone(), formula };
            space.constrain(vec![constraint]).unwrap();
        }
        let sampling = pick(&mut rng, &["fresh", "pooled", "cumulative", "fixed"]);
        let samples = pick(&mut rng, &["1", "7", "'k'", "{ initial = 2, step = 1 }"]);
        let near = pick(
            &mut rng,
            &[
                "'all'",
                "'adjacent'",
                "'insert'",
                "'coordinate'",
                "{ radius = 3 }",
                "{ gaussian = 0.7 }",
            ],
        );
        let rule = pick(&mut rng, &["current", "most-visited", "best-average"]);
        let search = format!(
            "sampling = '{sampling}'\nsamples = {samples}\nneighborhood = {near}\nrecommend = '{rule}'\nhold = {}",
            1 + below(&mut rng, 2)
        );
        let algorithm = match below(&mut rng, 8) {
            0 | 1 => format!("kind = 'annealing'\ntemperature = 1\n{search}"),
            2 => format!("kind = 'random-search'\nrevisit = 0.5\n{search}"),
            3 => format!(
                "kind = 'mcmc'\nj = 'sqrt(k)'\nrange = [-9, 9]\nproposal = {}",
                pick(&mut rng, &["'uniform'", "{ gaussian = 0.3 }"])
            ),
            4 => "kind = 'uniform-sampling'\npoints = 50\nsamples = 3".into(),
            _ => format!("kind = 'auto'\ncrn = {}", below(&mut rng, 2) == 0),
        };
        let budget = 1 + below(&mut rng, 4) * pick(&mut rng, &[1, 9, 100, 1000]);
        let parallel = pick(&mut rng, &[1, 1, 2, 5, 16]);
        let text = format!(
            "seed = {seed}\nparallel = {parallel}\nbudget = {budget}\niterations = 5000\ncheckpoints = [0, 1, 2, 3, 5, 9, 30, 200]\n[algorithm]\n{algorithm}"
        );
        let problem = Arc::new(Strict {
            space,
            noise: pick(&mut rng, &[0.0, 1.0]),
            refuses: below(&mut rng, 2) == 0,
            asked: AtomicU64::new(0),
        });
        let definition = Definition {
            may_refuse: problem.refuses,
            noise_free: problem.noise == 0.0 && !problem.refuses,
            ..Definition::new(problem.clone())
        };
        let Ok(experiment) = Spec::parse(&Source::new("t", &text), Path::new("t"), &[])
            .unwrap()
            .experiment(Some(definition))
        else {
            continue;
        };
        let control = Control::default();
        let access = crate::runner::Access::direct(&experiment.problems, &control);
        let record = crate::runner::replicate(&experiment, 0, 0, true, access)
            .unwrap_or_else(|error| panic!("{text}\n{error}"));
        let searched = problem.asked.load(Relaxed) - u64::from(problem.refuses);
        assert!(searched <= record.end.observations && record.end.observations <= budget, "{text}");
        let mut held =
            record.trace.iter().flat_map(|row| [&row.current, &row.recommended]).chain([&record.x]);
        assert!(held.all(|x| problem.space.contains(x) && !problem.is_refused(x)), "{text}");
        ran += 1;
    }
    assert!(ran > 1500, "{ran}");
}
