//! The keys of `annealing` and `random-search`, and the combinations of them that mean nothing.

use super::neighborhoods::{self, NEIGHBORHOOD};
use super::{Recommend, Samples, Sampling, SearchLoop, Stall};
use crate::algorithm::{Algorithm, AlgorithmKind, CRN, Context, Method, START};
use crate::diagnostics::{Result, limits};
use crate::formula::Valid;
use crate::input::{Exemption, Key, Node, Shape, Table, Value};
use crate::problem::Noise;
use crate::stats::PairedTest;

/// The spec's words for the variants of `Sampling` and of `Recommend`, in their order.
const SAMPLINGS: &[&str] = &["fresh", "pooled", "cumulative", "fixed"];
const RULES: &[&str] = &["current", "most-visited", "best-average"];
/// Up to this many points, states are seen often enough for their averages to mean something.
const SMALL_SPACE: f64 = 10_000.0;

const ADAPTIVE: &[Key] = &[
    Key::count("initial", "The first sample size.").or("10"),
    Key::count("step", "What the size grows by.").or("10"),
    Key::count("every", "It also grows after this many iterations.").or("100"),
    Key::number("p_value", "It grows when the paired t-test gives at least this.").or("0.2"),
];
const STOP: &[Key] = &[
    Key::number("temperature", "Stop at a temperature under this."),
    Key::count("window", "Stop when this many successive estimates show no difference.")
        .required_unless(&[Exemption::Given("temperature")]),
    Key::number("p_value", "No difference means a p-value of at least this. Default: 0.05."),
];
const SEARCH_KEYS: &[Key] = &[
    Key::new(
        "samples",
        Shape::Either(&[Shape::Formula, Shape::Table(ADAPTIVE)]),
        "N_k: a number, a formula in k, or a table for adaptive sizes.",
    )
    .or("1"),
    Key::new("sampling", Shape::Word(SAMPLINGS), "Which scenarios an estimate averages.")
        .or("\"fresh\""),
    Key::new("recommend", Shape::Word(RULES), "Which solution is the answer so far."),
    NEIGHBORHOOD,
    CRN,
    Key::count("hold", "Iterations for which the sample, N and T are kept.").or("1"),
    Key::new("stop", Shape::Table(STOP), "When to stop early."),
    START,
    Key::count("proposal_seed", "Gives every replication one start and one stream of proposals."),
];

pub const ANNEALING: AlgorithmKind = AlgorithmKind {
    name: "annealing",
    method: Method::Annealing,
    keys: &[
        &[Key::formula("temperature", "T_k: a number, or a formula such as \"1/ln(10 + k)\".")
            .required()],
        SEARCH_KEYS,
    ],
    read: |table, context| {
        table.need("temperature")?;
        let small = context.facts.space.size().is_some_and(|size| size <= SMALL_SPACE);
        table.or("recommend", if small { "best-average" } else { "current" })?;
        table.or("neighborhood", neighborhoods::default(&context.facts.space, small))?;
        read(table, context)
    },
};

pub const RANDOM_SEARCH: AlgorithmKind = AlgorithmKind {
    name: "random-search",
    method: Method::RandomSearch,
    keys: &[
        SEARCH_KEYS,
        &[Key::number("revisit", "The chance that a point may be proposed again.")],
    ],
    read: |table, context| {
        table.or("recommend", "current")?;
        table.or("neighborhood", "all")?;
        read(table, context)
    },
};

fn read(table: &Table, context: &mut Context<'_>) -> Result<Box<dyn Algorithm>> {
    use {Recommend::*, Sampling::*};
    let chance = |node: &Node| node.number_where("above 0 and at most 1", |p| p > 0.0 && p <= 1.0);
    let mut settings = SearchLoop {
        temperature: table
            .get("temperature")
            .map(|node| node.schedule(Valid::NonNegative))
            .transpose()?,
        samples: read_samples(table.need("samples")?, context)?,
        sampling: [Fresh, Pooled, Cumulative, Fixed][table.need("sampling")?.word(SAMPLINGS)?],
        recommend: [Current, MostVisited, BestAverage][table.need("recommend")?.word(RULES)?],
        neighborhood: neighborhoods::read(table.need("neighborhood")?, context)?
            .fitted(&context.facts.space)?,
        crn: table.need("crn")?.flag()?,
        hold: table.need("hold")?.count(1..=limits::RUN_LENGTH)?,
        floor: 0.0,
        stall: None,
        proposal_seed: table
            .get("proposal_seed")
            .map(|node| node.count(0..=u64::MAX))
            .transpose()?,
        revisit: table.get("revisit").map(chance).transpose()?,
    };
    if matches!(settings.sampling, Cumulative | Fixed) && !settings.crn {
        let message = "cumulative and fixed sampling judge every solution on the same scenarios";
        return Err(table
            .need("crn")?
            .place
            .error(message)
            .help("remove `crn = false`, or sample afresh"));
    }
    if settings.sampling == Fixed
        && !matches!(&settings.samples, Samples::Scheduled(n) if n.is_constant())
    {
        return Err(table
            .need("samples")?
            .must_be("a constant, as fixed sampling keeps one sample"));
    }
    if let Some(node) = table.get("stop") {
        read_stop(node, &mut settings, context)?;
    }
    Ok(Box::new(settings))
}

/// Refuses a statistical test on the observations of a steady-state path.
fn need_independence(node: &Node, test: &str, context: &Context<'_>) -> Result<()> {
    if context.facts.noise != Noise::Path {
        return Ok(());
    }
    let message = format!(
        "{test} is invalid on a steady-state path, whose observations are correlated and biased"
    );
    Err(node.place.error(message).help("do without it, or use setting = \"transient\""))
}

fn read_samples(node: &Node, context: &Context<'_>) -> Result<Samples> {
    if !matches!(node.value, Value::Table(_)) {
        return node.schedule(Valid::Count).map(Samples::Scheduled);
    }
    let table = node.table(ADAPTIVE)?;
    need_independence(node, "the t-test of adaptive samples", context)?;
    let initial = table.need("initial")?.count(1..=limits::SAMPLE_SIZE)?;
    if initial == 1 {
        return Err(table
            .need("initial")?
            .must_be("2 or more: a t-test on one observation has no variance"));
    }
    Ok(Samples::Adaptive {
        initial,
        step: table.need("step")?.count(1..=limits::SAMPLE_SIZE)?,
        every: table.need("every")?.count(1..=limits::RUN_LENGTH)?,
        test: PairedTest::new(table.need("p_value")?.probability()?, initial),
    })
}

fn read_stop(node: &Node, settings: &mut SearchLoop, context: &Context<'_>) -> Result<()> {
    let mut table = node.table(STOP)?;
    if settings.temperature.is_none() {
        table.refuse("temperature", "with random search, which has no temperature")?;
    }
    if let Some(floor) = table.get("temperature") {
        settings.floor = floor.positive()?;
        if table.get("window").is_none() {
            return table.refuse("p_value", "without a `window`");
        }
    }
    let window = table.need("window")?.count(2..=limits::STALL_WINDOW)? as usize;
    settings.stall = Some(Stall { window, p_value: table.or("p_value", "0.05")?.probability()? });
    need_independence(node, "the stall test", context)?;
    if !matches!(settings.sampling, Sampling::Fresh | Sampling::Pooled) || settings.hold > 1 {
        let error =
            node.place.error("the stall test needs a new, independent sample in each iteration");
        return Err(error.help("use fresh or pooled sampling without `hold`, or remove `window`"));
    }
    if let Samples::Scheduled(schedule) = &settings.samples {
        let single = |k| schedule.count(k).is_ok_and(|size| size < 2);
        context.horizon.walk(|k, _| match single(k) {
            true => Err(schedule
                .place()
                .error(format!("the stall test has no variance from one observation, at k = {k}"))
                .help("make `samples` 2 or more")),
            false => Ok(schedule.at(k).ok().map(|size| 2.0 * size)),
        })?;
    }
    Ok(())
}
