//! The travelling salesman problem with noisy arcs (Homem-de-Mello, 2003, section 5.1).

mod costs;

use std::sync::Arc;

use self::costs::Costs;
use super::{Fault, Kind, Model, Picture, Problem};
use crate::error::Result;
use crate::exp::exp;
use crate::input::{Files, Key, Node, Shape, Table, Value};
use crate::random::Batch;
use crate::random::variates::{CELL, Normal, Variate, Whole, with_blocks};
use crate::space::{Space, Variable};

const TOURS: &[&str] = &["open", "closed"];
const NOISES: &[Key] = &[
    Key::new("uniform", Shape::Number, "The half-width of uniform noise added to each arc."),
    Key::new("normal", Shape::Number, "The standard deviation of normal noise added to each arc."),
    Key::new("lognormal", Shape::Number, "The coefficient of variation of a factor with mean 1."),
];

pub const KIND: Kind = Kind {
    name: "tsp",
    keys: &[
        Key::new(
            "costs",
            Shape::Either(&[Shape::List(&Shape::List(&Shape::Number)), Shape::Text]),
            "A matrix, or a CSV, .tsp or .atsp file. Default: the paper's 6 by 6 matrix.",
        ),
        Key::new("tour", Shape::Word(TOURS), "Whether the tour returns to its first city."),
        Key::new(
            "noise",
            Shape::Either(&[Shape::Word(&["none"]), Shape::Table(NOISES)]),
            "The noise on each arc.",
        ),
    ],
    read,
};

#[derive(Clone, Copy, PartialEq)]
enum ArcNoise {
    None,
    Uniform { half_width: f64 },
    Normal { sd: f64 },
    Lognormal { sigma: f64 },
}

struct Tsp {
    space: Space,
    costs: Costs,
    closed: bool,
    noise: ArcNoise,
}

fn read(table: &mut Table, files: &mut Files) -> Result<Model> {
    let (costs, cities) = Costs::read(table.get("costs"), files)?;
    let (tour, noise) = match table.get("costs") {
        None => ("open", "{ uniform = 4 }"),
        Some(_) => ("closed", "none"),
    };
    let closed = table.or("tour", tour)?.word(TOURS)? == 1;
    let noise = read_noise(table.or("noise", noise)?)?;
    let space = Space::new(vec![Variable::permutation("tour", costs.size)])?;
    Ok(Model {
        noise_free: noise == ArcNoise::None,
        finite: true,
        quantity: "tour cost",
        optimum: costs.shortest(closed),
        picture: cities.map_or(Picture::Variables, |cities| Picture::Tour { cities, closed }),
        ..Model::new(Arc::new(Tsp { space, costs, closed, noise }))
    })
}

fn read_noise(node: &Node) -> Result<ArcNoise> {
    let forms = "\"none\", { uniform = half_width }, { normal = sd } or { lognormal = cv }";
    let Value::Table(entries) = &node.value else {
        return node.word(&["none"]).map(|_| ArcNoise::None).map_err(|_| node.must_be(forms));
    };
    node.table(NOISES)?;
    let [(_, only)] = &entries[..] else { return Err(node.must_be(forms)) };
    let size = only.number_where("a number from 0 to 1e100", |x| (0.0..=1e100).contains(&x))?;
    Ok(match &*only.key {
        _ if size == 0.0 => ArcNoise::None,
        "uniform" => ArcNoise::Uniform { half_width: size },
        "normal" => ArcNoise::Normal { sd: size },
        _ => ArcNoise::Lognormal { sigma: libm::log1p(size * size).sqrt() },
    })
}

impl Tsp {
    #[inline(always)]
    fn arcs<'a>(&self, x: &'a [f64]) -> impl Iterator<Item = (usize, usize)> + 'a {
        let city = |number: f64| number as i32 as usize - 1;
        let back = self.closed.then(|| (city(x[x.len() - 1]), city(x[0])));
        x.windows(2).map(move |pair| (city(pair[0]), city(pair[1]))).chain(back)
    }

    fn length(&self, x: &[f64]) -> f64 {
        self.arcs(x).map(|(from, to)| self.costs.between(from, to)).sum()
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
                for arc in self.arcs(x) {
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
    fn draw(&self, (from, to): (usize, usize)) -> u64 {
        let (from, to) = if self.costs.symmetric && from > to { (to, from) } else { (from, to) };
        from as u64 * self.costs.size as u64 + to as u64
    }
}

impl Problem for Tsp {
    fn space(&self) -> &Space {
        &self.space
    }

    fn observe(&self, x: &[f64], batch: &Batch<'_>, out: &mut [f64]) -> Result<(), Fault> {
        match self.noise {
            ArcNoise::None => out.fill(self.length(x)),
            ArcNoise::Uniform { half_width } => {
                let (arcs, cell) =
                    ((x.len() - usize::from(!self.closed)) as f64, 2.0 * half_width * CELL);
                self.add_noise::<Whole>(x, batch, out, self.length(x) + arcs * cell / 2.0, cell);
            }
            ArcNoise::Normal { sd } => self.add_noise::<Normal>(x, batch, out, self.length(x), sd),
            ArcNoise::Lognormal { sigma } => with_blocks(
                #[inline(always)]
                |blocks| {
                    out.fill(0.0);
                    for arc in self.arcs(x) {
                        let cost = self.costs.between(arc.0, arc.1);
                        let add = |sum, z| sum + cost * exp(sigma * (z - sigma / 2.0));
                        batch.merge::<Normal>(blocks, self.draw(arc), out, add);
                    }
                },
            ),
        }
        Ok(())
    }

    fn exact(&self, x: &[f64]) -> Option<f64> {
        Some(self.length(x))
    }
}
