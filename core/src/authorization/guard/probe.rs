//! Makes it a compile error if a guarded function takes a `Security` under a type alias. The macro
//! cannot recognise that parameter, so the guard would check the ambient user, who may be another.

use std::marker::PhantomData;
use std::sync::Arc;

use crate::authorization::Security;

#[derive(Debug)]
#[doc(hidden)]
pub struct Probe<T: ?Sized>(PhantomData<T>);

#[derive(Debug)]
pub struct Alias;

// For these types, `Probe::FINDS` resolves to the inherent constant, not that of `OtherParameter`.
impl Probe<Security> {
    pub const FINDS: Alias = Alias;
}

impl Probe<&Security> {
    pub const FINDS: Alias = Alias;
}

impl Probe<Arc<Security>> {
    pub const FINDS: Alias = Alias;
}

#[doc(hidden)]
pub trait OtherParameter {
    const FINDS: () = ();
}

impl<T: ?Sized> OtherParameter for Probe<T> {}

#[diagnostic::on_unimplemented(
    message = "this parameter is a `Security` under another name",
    label = "the guard would pass it over and check the ambient user",
    note = "name it in the guard, as in `security = name`"
)]
pub trait Harmless {}

#[diagnostic::do_not_recommend]
impl Harmless for () {}

#[cfg_attr(not(debug_assertions), inline(always))]
#[doc(hidden)]
pub fn no_security(_: impl Harmless) {}
