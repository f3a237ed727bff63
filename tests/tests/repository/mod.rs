//! Checks of the source and the manual themselves.

mod layout;
mod manual;
