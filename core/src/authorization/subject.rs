use std::any::{Any, type_name};
use std::fmt;
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::Arc;

use crate::name::short_type_name;

/// What a question is about. Usually derived; `()` stands for no subject.
///
/// A reference, `Box`, `Arc` or `Rc` of a subject counts as the subject itself. For a type from
/// another crate, see [`Foreign`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a subject",
    label = "voters are chosen by the type of this value",
    note = "if it wraps the subject, as `Option<Post>` or `Json<Post>` does, pass the value inside: the wrapper would skip that type's voters",
    note = "for a type of your own, add `#[derive(Subject)]`; for one from another crate, pass `&Foreign(&value)`"
)]
pub trait Subject {
    /// The type that voters name.
    type Target: Any;

    /// The value that voters receive.
    fn target(&self) -> &Self::Target;
}

#[diagnostic::do_not_recommend]
impl Subject for () {
    type Target = ();

    #[inline]
    fn target(&self) -> &() {
        self
    }
}

macro_rules! pointers_are_subjects {
    ($($pointer:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<S: Subject + ?Sized> Subject for $pointer {
            type Target = S::Target;

            #[inline]
            fn target(&self) -> &S::Target {
                S::target(self)
            }
        }
    )*};
}

pointers_are_subjects!(&S, &mut S, Box<S>, Arc<S>, Rc<S>);

/// Makes a subject of a type from another crate, which cannot derive [`Subject`].
///
/// The voter names the plain type, and the call passes `&Foreign(&value)`. Exactly `T` is asked
/// about. If `T` is a pointer or a container, and what it holds has voters, the check fails.
#[derive(Debug)]
pub struct Foreign<'a, T>(pub &'a T);

#[diagnostic::do_not_recommend]
impl<T: Any> Subject for Foreign<'_, T> {
    type Target = T;

    #[inline]
    fn target(&self) -> &T {
        self.0
    }
}

/// The type `S` itself as a subject, for a question without a value, such as "may I create one?".
///
/// A voter answers it with `type_attrs`. The voters on values of `S` are not asked.
///
/// ```
/// use assize::TypeOf;
/// use assize::prelude::*;
///
/// #[derive(Subject)]
/// struct Board;
///
/// #[voter(type_attrs = ["CREATE"], subject = Board)]
/// struct BoardVoter;
///
/// impl BoardVoter {
///     fn can_create(&self, _: &dyn User) -> bool {
///         true
///     }
/// }
///
/// let guest = Authorizer::builder().build()?.security(Token::anonymous());
/// assert!(!guest.is_granted(BoardVoter::CREATE, &TypeOf::<Board>::new()));
/// # Ok::<(), assize::BuildError>(())
/// ```
pub struct TypeOf<S>(PhantomData<fn() -> S>);

impl<S> TypeOf<S> {
    /// The only value.
    pub const fn new() -> Self {
        Self(PhantomData)
    }
}

impl<S> Default for TypeOf<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S> Clone for TypeOf<S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S> Copy for TypeOf<S> {}

impl<S> fmt::Debug for TypeOf<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&short_type_name(type_name::<Self>()))
    }
}

/// A unit, so that expressions and templates can pass it on.
#[cfg(any(feature = "expression", feature = "minijinja", feature = "serde"))]
impl<S> serde::Serialize for TypeOf<S> {
    fn serialize<W: serde::Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        serializer.serialize_unit()
    }
}

#[diagnostic::do_not_recommend]
impl<S: Any> Subject for TypeOf<S> {
    type Target = Self;

    #[inline]
    fn target(&self) -> &Self {
        self
    }
}

/// Resolves a guard's subject.
#[inline(always)]
pub fn target<S: Subject<Target = T> + ?Sized, T>(subject: &S) -> &T {
    subject.target()
}

/// The subject type of a voter that is asked whatever the subject.
#[derive(Debug)]
pub struct NoSubject(());
