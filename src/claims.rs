//! What may be claimed of a solution, and every rule for doubting it. Nothing here observes anything.

mod assessment;
mod doubts;
mod estimate;
mod witnesses;

pub use assessment::{Assessment, Baseline, NamedEstimate, Standing, Verdict, details_json};
pub use doubts::Doubts;
pub use estimate::Estimate;
pub use witnesses::Witnesses;
