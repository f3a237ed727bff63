//! What generated code and assize's extension crates call. None of it is public API.

pub use std::boxed::Box;
pub use std::marker::PhantomData;
pub use std::ops::FnMut;
pub use std::option::Option::{self, None, Some};
pub use std::primitive::{bool, str};
pub use std::result::Result::{self, Err, Ok};
pub use std::string::String;
pub use std::vec::Vec;
pub use std::{any::Any, clone::Clone, cmp::PartialEq, default::Default, file, line, module_path};

pub use inventory::submit;

pub use crate::authorization::generated::*;
#[cfg(feature = "expression")]
pub use crate::expression::guard as expression;
pub use crate::identity::fields::{
    Fields, Reading, Reflect, WithoutFields, each_role, flag, generation_text, identifier_text,
    optional_text,
};
pub use crate::identity::role_names;
#[cfg(feature = "expression")]
pub use crate::identity::value::ReadError;
#[cfg(feature = "password")]
pub use crate::password::hashers::NO_PASSWORD;

#[cfg(feature = "sql")]
pub use crate::query::driver::*;

#[cfg(feature = "axum")]
pub use crate::integration::axum::generated::*;

/// Without feature `axum` there is no other way to respond.
#[cfg(not(feature = "axum"))]
pub trait AnyResponse {}
#[cfg(not(feature = "axum"))]
pub use AnyResponse as AnyErrorResponse;

/// Passes on the code of a guard's `expr`, which needs a feature.
#[cfg(feature = "expression")]
#[macro_export]
#[doc(hidden)]
macro_rules! __with_expressions {
    ($($code:tt)*) => { $($code)* };
}

#[cfg(not(feature = "expression"))]
#[macro_export]
#[doc(hidden)]
macro_rules! __with_expressions {
    ($($code:tt)*) => {
        ::core::compile_error!(
            "`expr` in a guard needs assize's feature `expression`; add it in Cargo.toml"
        )
    };
}

pub use __with_expressions as with_expressions;

#[cfg(feature = "testing")]
pub use crate::testing::assertions::expect;

/// Only the audit of routes reads it, and every guard would pay for it in size.
#[cfg(feature = "axum")]
#[doc(hidden)]
#[macro_export]
macro_rules! __own_path {
    () => {{
        enum Here {}
        ::core::any::type_name::<Here>
    }};
}

#[cfg(not(feature = "axum"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __own_path {
    () => {
        ::core::default::Default::default
    };
}

pub use __own_path as own_path;
