//! Model-based search: Bayesian optimization in a trust region.

mod acquisition;
mod archive;
mod candidates;
mod descent;
mod incumbent;
mod learner;
mod models;
mod rare_events;
mod trust_region;
