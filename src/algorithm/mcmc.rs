//! Metropolis sampling of a density in proportion to (U + delta)^J, with U the objective scaled
//! to [0, 1] (Lecchini-Visintini, Lygeros and Maciejowski, 2010, Figure 1).

mod chain;
mod product;

use self::chain::MetropolisChain;
use self::product::Scale;
use super::{
    ALPHA, Algorithm, AlgorithmKind, Context, Draws, EPSILON, Forecast, Horizon, Method, RANGE,
    START, Search, read_range,
};
use crate::diagnostics::{Error, Result};
use crate::formula::{Schedule, Valid};
use crate::input::{Exemption, Key, Node, Shape, Table, Value};
use crate::problem::{Facts, Noise};
use crate::space::{Neighborhood, Space};
use crate::theory::bounds::Goal;
use crate::wording::number;

const MCMC_GUARANTEE_KEYS: &[Key] =
    &[EPSILON, ALPHA, Key::number("sigma", "The confidence, above 0.5.").required()];
const WALK: &[Key] =
    &[Key::formula("gaussian", "The standard deviation of a step, as a fraction of each range.")
        .required()];

pub const KIND: AlgorithmKind = AlgorithmKind {
    name: "mcmc",
    method: Method::Mcmc,
    keys: &[&[
        Key::formula("j", "The exponent J_k: a number, or a formula in k that never falls.")
            .required_unless(&[Exemption::Given("guarantee")]),
        Key::number("delta", "The offset in (U + delta)^J. Default: 0.1."),
        Key::new(
            "guarantee",
            Shape::Table(MCMC_GUARANTEE_KEYS),
            "Sets `j` and `delta` from a finite-time bound.",
        ),
        Key::new(
            "proposal",
            Shape::Either(&[Shape::Word(&["uniform"]), Shape::Table(WALK)]),
            "Independent uniform points, or a random walk.",
        )
        .or("\"uniform\""),
        RANGE,
        START,
    ]],
    read,
};

struct Mcmc {
    j: Schedule,
    scale: Scale,
    walk: Option<Schedule>,
    /// Takes the place of the proposal where linear constraints would refuse nearly all of it.
    inside: Option<Neighborhood>,
    /// Algorithm II, whose state carries a product of J observations.
    noisy: bool,
}

fn read(table: &mut Table, context: &mut Context<'_>) -> Result<Box<dyn Algorithm>> {
    let facts = context.facts;
    if facts.noise == Noise::Path {
        let message = "`mcmc` multiplies independent observations, and those of a steady-state path are correlated";
        return Err(table
            .need("kind")?
            .place
            .error(message)
            .help("use setting = \"transient\", or `annealing`"));
    }
    if let Some(node) = table.get("guarantee") {
        let TargetDensity { j, delta } = read_guarantee(node)?;
        table.refuse("j", "with `guarantee`, which sets it")?;
        table.refuse("delta", "with `guarantee`, which sets it")?;
        table.or("j", &number::exact(j))?;
        table.or("delta", &number::exact(delta))?;
        context.warnings.push(format!(
            "the guarantee (J = {j}, delta = {}) holds only once the chain has mixed, which can take very long",
            number::short(delta)
        ));
    }
    let noisy = facts.noise != Noise::None;
    let j = table.need("j")?.schedule(if noisy { Valid::Count } else { Valid::Positive })?;
    let delta = table.or("delta", "0.1")?.positive()?;
    let scale = Scale::new(read_range(table, facts)?, facts.sense, delta);
    let walk = read_proposal(table.need("proposal")?, &facts.space)?;
    let fitted =
        walk.clone().map_or(Neighborhood::All, Neighborhood::Gaussian).fitted(&facts.space)?;
    let inside = matches!(fitted, Neighborhood::Inside(_)).then_some(fitted);
    Ok(Box::new(Mcmc { j, scale, walk, inside, noisy }))
}

/// The parameters of the density (U + delta)^J.
struct TargetDensity {
    j: f64,
    delta: f64,
}

fn read_guarantee(node: &Node) -> Result<TargetDensity> {
    let table = node.table(MCMC_GUARANTEE_KEYS)?;
    let sigma = table
        .need("sigma")?
        .number_where("above 0.5 and below 1", |sigma| sigma > 0.5 && sigma < 1.0)?;
    let goal = Goal::new(
        table.need("epsilon")?.probability()?,
        table.need("alpha")?.probability()?,
        sigma,
    );
    let delta = goal.best_delta();
    Ok(TargetDensity { j: goal.j(delta).ceil(), delta })
}

fn read_proposal(node: &Node, space: &Space) -> Result<Option<Schedule>> {
    match node.value {
        Value::Table(_) if space.has_numbers() => {
            node.table(WALK)?.need("gaussian")?.schedule(Valid::Positive).map(Some)
        }
        Value::Table(_) => {
            Err(node.must_be("\"uniform\", as a Gaussian step needs a real or integer variable"))
        }
        _ => node
            .word(&["uniform"])
            .map(|_| None)
            .map_err(|_| node.must_be("\"uniform\" or { gaussian = sd }")),
    }
}

impl Mcmc {
    /// J in iteration `k`, which may not be under the J `before` it.
    #[inline]
    fn j_at(&self, k: u64, before: f64) -> Result<f64> {
        let j = self.j.at(k)?;
        if j < before { Err(self.fell(k, before, j)) } else { Ok(j) }
    }

    #[cold]
    fn fell(&self, k: u64, before: f64, j: f64) -> Error {
        let [before, j] = [before, j].map(|j| number::significant(j, 6));
        let error = self.j.place().error(format!("`j` falls from {before} to {j} at k = {k}"));
        error.help("J may only stay or rise, because a state keeps the observations that it has")
    }

    /// The observations that a state needs at this J.
    #[inline]
    fn size(&self, j: f64) -> u64 {
        if self.noisy { j as i64 as u64 } else { 1 }
    }
}

impl Algorithm for Mcmc {
    fn begin<'a>(&'a self, facts: &'a Facts, start: &[f64], draws: Draws) -> Box<dyn Search + 'a> {
        Box::new(MetropolisChain::new(self, &facts.space, start, draws))
    }

    fn forecast(&self, _: &Facts, horizon: Horizon) -> Result<Forecast> {
        let mut j = 0.0;
        let mut held = 0;
        let work = horizon.walk(|k, stride| {
            j = self.j_at(k, j)?;
            self.walk.as_ref().map(|sd| sd.at(k)).transpose()?;
            let extra = self.size(j) - held;
            held = self.size(j);
            Ok(Some(held as f64 + extra as f64 / stride as f64))
        });
        work.map(Forecast::certain)
    }
}
