//! A soundly wired program, as users write them.

mod ambient;
mod app;
mod decisions;
mod explanations;
mod guards;
mod hidden_in_a_type;
mod nestings;
mod one_user;
mod requesters;
mod stubs;
mod tokens;
mod voters;
mod whom_is_checked;
