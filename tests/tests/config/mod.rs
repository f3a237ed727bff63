//! `security.yaml`, expressions, and input that must never cause a panic.

mod comparisons;
mod expressions;
mod logins;
mod mistakes;
mod robustness;
mod samples;
mod typed_values;
mod widening;
