//! Finds a `Security` parameter that the macro cannot recognise by its name. Passing it over for
//! the ambient one could check the wrong user.

use std::marker::PhantomData;
use std::sync::Arc;

use crate::authorization::Security;

#[derive(Debug)]
#[doc(hidden)]
pub struct Probe<T: ?Sized>(PhantomData<T>);

#[derive(Debug)]
pub struct Alias;

// An inherent constant wins over the trait's.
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
