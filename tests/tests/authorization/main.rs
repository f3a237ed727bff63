//! A soundly wired program, as users write them.

mod ambient;
mod app;
mod decisions;
mod guards;
mod tokens;
mod voters;
mod whom_is_checked;
