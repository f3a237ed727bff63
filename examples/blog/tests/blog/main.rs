//! The blog's own program, driven over loopback.

mod browser;
mod cluster;
mod process;
mod routes;
