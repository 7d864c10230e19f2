//! The travelling salesman problem with noisy arcs (Homem-de-Mello, 2003, section 5.1).

use std::sync::Arc;

use super::{Definition, Fault, Picture, Problem, ProblemKind, TourProblem};
use crate::diagnostics::Result;
use crate::input::{Files, Key, Node, Shape, Table, TableEntry, Value};
use crate::numeric::exp::moderate_exp;
use crate::random::variates::{CELL, LARGEST_NORMAL, StandardNormal, Variate, Whole, with_blocks};
use crate::random::{Batch, Terms};
use crate::space::{Move, Space, Variable};
use crate::tour::read::{FIXED_EDGES_KEY, MISSING_KEY, Network, read_fixed_edges, roads_of};
use crate::tour::{
    Costs, LazyNeighbors, Link, Metric, Neighbors, Roads, Route, neighbors, shortest,
};

const TOURS: &[&str] = &["open", "closed"];
const NOISE_KEYS: &[Key] = &[
    Key::number("uniform", "The half-width of uniform noise added to each arc."),
    Key::number("normal", "The standard deviation of normal noise added to each arc."),
    Key::number("lognormal", "The coefficient of variation of a factor with mean 1."),
];

pub const KIND: ProblemKind = ProblemKind {
    name: "tsp",
    keys: &[&[
        Key::new(
            "costs",
            Shape::Either(&[Shape::List(&Shape::List(&Shape::Number)), Shape::Text]),
            "A matrix, a CSV file of costs or coordinates, or a .tsp or .atsp file. Default: the paper's 6 by 6 matrix.",
        ),
        Key::new("tour", Shape::Word(TOURS), "Whether the tour returns to its first city."),
        Key::new(
            "noise",
            Shape::Either(&[Shape::Word(&["none"]), Shape::OneKeyOf(NOISE_KEYS)]),
            "The noise on each arc.",
        ),
        MISSING_KEY,
        FIXED_EDGES_KEY,
    ]],
    read,
};

#[derive(Clone, Copy, PartialEq)]
enum ArcNoise {
    None,
    Uniform {
        half_width: f64,
    },
    Normal {
        sd: f64,
    },
    /// With the least and the greatest factor that it can give.
    Lognormal {
        sigma: f64,
        factors: [f64; 2],
    },
}

impl ArcNoise {
    fn lognormal(variation: f64) -> Self {
        let sigma = libm::log1p(variation * variation).sqrt();
        let factors = [-LARGEST_NORMAL, LARGEST_NORMAL].map(|z| lognormal_factor(sigma, z));
        Self::Lognormal { sigma, factors }
    }
}

struct Tsp {
    space: Space,
    costs: Costs,
    route: Route,
    noise: ArcNoise,
}

fn read(table: &mut Table, files: &mut Files) -> Result<Definition> {
    let Network { costs, map, mut fixed_edges } = Network::read(table, files)?;
    let is_the_paper_s = table.get("costs").is_none();
    let closed =
        table.or("tour", if is_the_paper_s { "open" } else { "closed" })?.word(TOURS)? == 1;
    let noise =
        read_noise(table.or("noise", if is_the_paper_s { "{ uniform = 4 }" } else { "none" })?)?;
    let route = Route { closed, symmetric: costs.symmetric };
    if let Some(node) = table.get("fixed_edges") {
        fixed_edges.extend(read_fixed_edges(node, costs.size)?);
    }
    let roads = roads_of(&costs, route, fixed_edges, table, &mut files.log)?;
    let optimum = shortest(&costs, route, roads.as_ref().map_or(&[], Roads::fixed));
    if optimum == Some(f64::INFINITY) {
        let place = table.get("costs").map_or(&table.place, |node| &node.place);
        return Err(Roads::impassable("every allowed order of the cities takes one").at(place));
    }
    let mut space = Space::new(vec![Variable::permutation("tour", costs.size)])?;
    if let Some(mut roads) = roads {
        if !roads.find_a_tour() {
            let warning =
                "no tour was found that avoids the missing arcs, so a search needs a `start`";
            files.log.warnings.push(warning.into());
        }
        space.keep_to(roads);
    }
    let tsp = Arc::new(Tsp { space, costs, route, noise });
    Ok(Definition {
        tour: Some(Arc::clone(&tsp) as Arc<dyn TourProblem>),
        noise_free: noise == ArcNoise::None,
        finite: true,
        quantity: match tsp.costs.cities().map(|cities| cities.metric) {
            Some(Metric::GreatCircle) => "tour length in km",
            _ => "tour cost",
        },
        warnings: std::mem::take(&mut files.log.warnings),
        optimum,
        picture: map.map_or(Picture::Variables, |cities| Picture::Tour { cities, closed }),
        ..Definition::built_in(tsp)
    })
}

fn read_noise(node: &Node) -> Result<ArcNoise> {
    let forms = "\"none\", { uniform = half_width }, { normal = sd } or { lognormal = cv }";
    let Value::Table(entries) = &node.value else {
        return node.word(&["none"]).map(|_| ArcNoise::None).map_err(|_| node.must_be(forms));
    };
    node.table(NOISE_KEYS)?;
    let [TableEntry { node: only, .. }] = &entries[..] else { return Err(node.must_be(forms)) };
    let size = only.number_where("a number from 0 to 1e100", |x| (0.0..=1e100).contains(&x))?;
    Ok(match &*only.key {
        _ if size == 0.0 => ArcNoise::None,
        "uniform" => ArcNoise::Uniform { half_width: size },
        "normal" => ArcNoise::Normal { sd: size },
        _ => ArcNoise::lognormal(size),
    })
}

impl Tsp {
    #[inline(always)]
    fn cost(&self, arc: Link) -> f64 {
        self.costs.between(arc.from, arc.to)
    }

    fn length(&self, x: &[f64]) -> f64 {
        self.route.arcs(x).map(|arc| self.cost(arc)).sum()
    }

    /// Fills `out` with `base` plus `scale` times the sum of a variate for each arc.
    fn add_noise<V: Variate>(
        &self,
        x: &[f64],
        batch: &Batch<'_>,
        out: &mut [f64],
        base: f64,
        scale: f64,
    ) {
        with_blocks(
            #[inline(always)]
            move |blocks| {
                out.fill(0.0);
                for arc in self.route.arcs(x) {
                    batch.merge::<V>(blocks, self.draw(arc), out, |sum, variate| sum + variate);
                }
                for sum in out {
                    *sum = base + scale * *sum;
                }
            },
        );
    }

    /// Noise belongs to the arc. Where costs are symmetric, both directions are one arc.
    #[inline(always)]
    fn draw(&self, arc: Link) -> u64 {
        self.route.number(arc, self.costs.size)
    }

    /// Adds `weight` times `shape` of a variate for each arc that `change` puts in, and subtracts it
    /// for each that it takes out.
    #[inline(always)]
    fn add_changed_noise<V: Variate>(
        &self,
        x: &[f64],
        change: &Move,
        batch: &Batch<'_>,
        out: &mut [f64],
        weight: impl Fn(Link) -> f64,
        shape: impl Fn(f64) -> f64,
    ) {
        let mut terms = Terms::new();
        self.route.changed_arcs(
            x,
            change,
            #[inline(always)]
            |old, new| {
                if terms.is_full() {
                    terms.drain_into::<V>(batch, out, &shape);
                }
                terms.push(batch, self.draw(new), weight(new));
                terms.push(batch, self.draw(old), -weight(old));
            },
        );
        terms.drain_into::<V>(batch, out, &shape);
    }
}

/// Its mean is 1 for a standard normal `z`.
#[inline(always)]
fn lognormal_factor(sigma: f64, z: f64) -> f64 {
    // The limit on the noise keeps sigma under 22, and so this exponent over -400.
    moderate_exp(sigma * (z - sigma / 2.0))
}

impl TourProblem for Tsp {
    fn route(&self) -> Route {
        self.route
    }

    fn neighbors(self: Arc<Self>) -> Option<LazyNeighbors> {
        let is_open_knowledge = self.costs.cities().is_some() || self.noise == ArcNoise::None;
        is_open_knowledge.then(|| {
            Neighbors::lazily(move || {
                let mut near = match self.costs.cities() {
                    Some(cities) => neighbors::by_coordinates(&self.costs, cities),
                    None => neighbors::in_the_matrix(&self.costs),
                };
                if let Some(roads) = self.space.roads() {
                    near.nearest_first = roads.adapt(&near.nearest_first).into();
                }
                near
            })
        })
    }

    #[inline(always)]
    fn exact_difference(&self, x: &[f64], change: &Move) -> f64 {
        self.costs.difference(self.route, x, change)
    }

    fn least_difference(&self, x: &[f64], change: &Move) -> f64 {
        let widest = match self.noise {
            ArcNoise::None => 0.0,
            ArcNoise::Uniform { half_width } => half_width,
            ArcNoise::Normal { sd } => LARGEST_NORMAL * sd,
            ArcNoise::Lognormal { factors: [low, high], .. } => {
                let mut least = 0.0;
                self.route.changed_arcs(x, change, |old, new| {
                    let old = self.cost(old);
                    let new = self.cost(new);
                    least += (new * low).min(new * high) - (old * low).max(old * high);
                });
                return least;
            }
        };
        self.exact_difference(x, change) - widest * self.route.most_changed(change) as f64
    }
}

impl Problem for Tsp {
    fn space(&self) -> &Space {
        &self.space
    }

    fn observe(&self, x: &[f64], batch: &Batch<'_>, out: &mut [f64]) -> Result<(), Fault> {
        if !self.space.allows(x) {
            return Err(Fault::Infeasible);
        }
        match self.noise {
            ArcNoise::None => out.fill(self.length(x)),
            ArcNoise::Uniform { half_width } => {
                let arcs = (x.len() - usize::from(!self.route.closed)) as f64;
                let cell = 2.0 * half_width * CELL;
                self.add_noise::<Whole>(x, batch, out, self.length(x) + arcs * cell / 2.0, cell);
            }
            ArcNoise::Normal { sd } => {
                self.add_noise::<StandardNormal>(x, batch, out, self.length(x), sd)
            }
            ArcNoise::Lognormal { sigma, .. } => with_blocks(
                #[inline(always)]
                |blocks| {
                    out.fill(0.0);
                    for arc in self.route.arcs(x) {
                        let cost = self.cost(arc);
                        let add = |sum, z| sum + cost * lognormal_factor(sigma, z);
                        batch.merge::<StandardNormal>(blocks, self.draw(arc), out, add);
                    }
                },
            ),
        }
        Ok(())
    }

    fn exact(&self, x: &[f64]) -> Option<f64> {
        // Were a tour that breaks the rules ever judged, this would end the run.
        Some(if self.space.allows(x) { self.length(x) } else { f64::INFINITY })
    }

    fn difference(&self, x: &[f64], change: &Move, batch: &Batch<'_>, out: &mut [f64]) -> bool {
        match self.noise {
            ArcNoise::None => out.fill(self.exact_difference(x, change)),
            ArcNoise::Uniform { half_width } => {
                out.fill(self.exact_difference(x, change));
                let cell = 2.0 * half_width * CELL;
                self.add_changed_noise::<Whole>(x, change, batch, out, |_| cell, |whole| whole);
            }
            ArcNoise::Normal { sd } => {
                out.fill(self.exact_difference(x, change));
                self.add_changed_noise::<StandardNormal>(x, change, batch, out, |_| sd, |z| z);
            }
            ArcNoise::Lognormal { sigma, .. } => {
                out.fill(0.0);
                let factor = |z| lognormal_factor(sigma, z);
                self.add_changed_noise::<StandardNormal>(
                    x,
                    change,
                    batch,
                    out,
                    |arc| self.cost(arc),
                    factor,
                );
            }
        }
        true
    }
}

#[cfg(test)]
mod tests;
