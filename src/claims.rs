//! What may be claimed of a solution, and every rule for doubting it. Nothing here observes anything.

mod assessment;
mod doubts;
mod estimate;
mod gain;
mod looks;
mod witnesses;

pub use assessment::{
    Assessment, Baseline, Caution, NamedEstimate, Standing, Verdict, details_json,
};
pub use doubts::{Doubts, unseen_chance, unseen_in_words};
pub use estimate::Estimate;
pub use gain::gain_of;
pub use looks::{Assessed, Looks, Sampled, level_of};
pub use witnesses::Witnesses;
