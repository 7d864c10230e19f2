//! Model-based search: Bayesian optimization in a trust region.

mod archive;
mod models;
mod rare_events;
