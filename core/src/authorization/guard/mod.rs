//! The run-time half of `#[is_granted]`.

mod check;
mod entered;
mod extensions;
mod probe;
mod shape;

mod source;

#[cfg(any(feature = "actix-web", feature = "axum"))]
pub(crate) use check::Refusal;
pub use check::{check, check_async, check_one, erase, erase_shared, refuse};
pub use entered::{Entered, enter};
pub use extensions::{address_of, ambient_security, refusal_quoted_in};
pub use probe::{OtherParameter, Probe, no_security};
pub use shape::{Shape, Unnoticed, run};

pub use source::{
    __ASSIZE_IS_NEVER_AMBIENT, __ASSIZE_MAY_BE_AMBIENT, __assize_named, __assize_unnamed,
    Parameter, PlainParameter, Source, given,
};
