//! What generated code calls. None of it is public API.

pub use std::marker::PhantomData;
pub use std::option::Option::{self, None, Some};
pub use std::primitive::{bool, str};
pub use std::result::Result::{self, Err};
pub use std::string::String;
pub use std::vec::Vec;
pub use std::{any::Any, default::Default, file, line, module_path};

pub use inventory::submit;

pub use crate::authorization::generated::*;
pub use crate::identity::fields::{
    Fields, Reflect, WithoutFields, flag, identifier_text, optional_text, role_names,
};
#[cfg(feature = "testing")]
pub use crate::testing::assertions::expect;
