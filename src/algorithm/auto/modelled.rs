//! Model-based search: Bayesian optimization in a trust region.

mod acquisition;
mod archive;
mod candidates;
mod descent;
mod dispute;
mod incumbent;
mod learner;
mod models;
mod pace;
mod rare_events;
mod round;
mod trust_region;
