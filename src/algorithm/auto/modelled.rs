//! Model-based search: Bayesian optimization in a trust region.

mod acquisition;
mod archive;
mod models;
mod rare_events;
