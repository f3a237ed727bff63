//! `security.yaml`, expressions, and input that must never cause a panic.

mod comparisons;
mod expressions;
mod limits;
mod logins;
mod lookalikes;
mod mistakes;
mod parameters;
mod robustness;
mod samples;
mod typed_values;
mod widening;
