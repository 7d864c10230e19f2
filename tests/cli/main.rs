//! Tests of the built program, used as a user would use it.

#[cfg(unix)]
mod algorithms;
#[cfg(unix)]
mod algorithms_on_simulators;
mod alternatives;
mod api;
mod asking;
#[cfg(unix)]
mod changes;
mod claims;
mod commands;
mod decision;
mod determinism;
mod docs;
mod draws;
mod earlier_data;
mod errors;
#[cfg(unix)]
mod failures;
mod fits;
#[cfg(unix)]
mod folders;
mod forwarding;
mod fronts;
mod honesty;
mod lab;
mod layers;
mod optimize;
mod outputs;
mod papers;
mod pins;
mod pipe;
#[cfg(unix)]
mod printed;
mod properties;
#[cfg(unix)]
mod raises;
mod regions;
#[cfg(unix)]
mod released;
mod report;
#[cfg(unix)]
mod resume;
#[cfg(unix)]
mod revisions;
mod roads;
mod select;
mod shards;
#[cfg(unix)]
mod signals;
#[cfg(unix)]
mod simulator;
mod skew;
mod solutions;
mod spaces;
mod statistics;
#[cfg(unix)]
mod store;
mod study_goals;
#[cfg(unix)]
mod submit;
mod support;
mod telling;
mod tours;
mod what_if;
mod workbooks;
