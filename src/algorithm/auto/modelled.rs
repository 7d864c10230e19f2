//! Model-based search: Bayesian optimization in a trust region.

mod archive;
mod rare_events;
