//! A Gaussian process model of one output's mean, from noisy samples at some solutions.

mod frame;
mod kernel;
mod likelihood;
mod matrix;
mod prior;
