//! Optimizes noisy simulations and compares methods, with reproducible results and honest intervals.
//!
//! Most users want the `sa-exp` command. This library runs the same experiments on a simulation
//! written in Rust: implement [`Problem`], and hand it to [`Experiment::with_problem`].
//!
//! ```
//! use sa_exp::{Batch, Experiment, Fault, Problem, RunOptions, Space, Variable};
//!
//! struct Bowl(Space);
//!
//! impl Problem for Bowl {
//!     fn space(&self) -> &Space {
//!         &self.0
//!     }
//!
//!     fn observe(&self, x: &[f64], batch: &Batch<'_>, out: &mut [f64]) -> Result<(), Fault> {
//!         batch.normal(0, out);
//!         out.iter_mut().for_each(|noise| *noise += (x[0] - 2.0) * (x[0] - 2.0));
//!         Ok(())
//!     }
//! }
//!
//! # let out = tempfile::tempdir().unwrap();
//! let bowl = Bowl(Space::new(vec![Variable::real("x", -10.0, 10.0)])?);
//! let experiment = Experiment::with_problem(bowl, "budget = 2000")?;
//! let best = experiment.optimize(&out, RunOptions::new())?;
//! assert!((best.x[0] - 2.0).abs() < 0.1);
//! # Ok::<(), sa_exp::Error>(())
//! ```

mod algorithm;
mod analysis;
mod api;
mod backend;
mod calls;
mod claims;
mod cli;
mod cluster;
mod diagnostics;
mod disk;
mod formula;
mod goal;
mod input;
mod numeric;
mod permutation;
mod problem;
mod process;
mod random;
mod report;
mod results;
mod runner;
mod sampler;
mod space;
mod spec;
mod stats;
mod supervision;
mod surrogate;
#[cfg(test)]
mod testing;
mod theory;
mod tour;
mod wording;

pub use api::{Best, Experiment, Progress, RunOptions};
pub use cli::main as command_line;
pub use diagnostics::{Diagnostic, Error};
pub use problem::{Fault, Problem, Sense};
pub use random::Batch;
pub use space::{Move, Space, Variable};
