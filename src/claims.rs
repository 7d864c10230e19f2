//! What may be claimed of a solution, and every rule for doubting it. Nothing here observes anything.
//!
//! ```text
//! samples of each look + witnesses of rare outcomes -> estimates -> verdicts, gains -> the answer
//! ```

mod assessment;
mod assessor;
mod calibration;
mod contest;
mod difference;
mod doubts;
mod estimate;
mod figures;
mod front;
mod gain;
mod guarantee;
mod looks;
mod what_if;
mod witnesses;

pub use assessment::{
    Assessment, Baseline, Feasibility, NamedEstimate, Standing, Verdict, details_json,
};
pub use assessor::Caution;
pub use calibration::{Calibration, DataNoise, Obstacle, Parameter, SPREAD_TAIL};
pub use contest::{Candidates, Origin, may_beat};
pub use difference::{AFTER_FAILURES, Compared, Quantity};
pub use doubts::{Doubts, too_small, unseen_chance, unseen_in_words};
pub use estimate::Estimate;
pub use front::{Front, FrontPoint, FrontStep, hypervolume};
pub use gain::gain_of;
pub use guarantee::{Terms, contradiction};
pub use looks::{Assessed, Looks, Sampled, level_of};
pub use what_if::{Line, LineKind, PlanOutcome};
pub use witnesses::{Witnesses, suspects};
