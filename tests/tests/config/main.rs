//! `security.yaml`, expressions, and input that must never cause a panic.

mod expressions;
mod mistakes;
mod robustness;
mod samples;
