use std::any::{Any, type_name};
use std::fmt;
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::Arc;

use super::rule::key::Table;
use crate::name::short_type_name;

/// The thing that a permission is about, such as a post. Voters are chosen by its type.
///
/// You will usually [derive](derive@crate::Subject) it. For a question that is about nothing in
/// particular, pass `&()`.
///
/// ```
/// use std::sync::Arc;
///
/// use assize::prelude::*;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] name: String }
/// # #[voter(attrs = ["EDIT"], subject = Post)]
/// # struct PostVoter;
/// # impl PostVoter {
/// #     fn can_edit(&self, user: &Account, post: &Post) -> bool { user.name == post.author }
/// # }
///
/// #[derive(Subject)]
/// struct Post {
///     author: String,
/// }
///
/// // A voter grants "EDIT" on a post to its author.
/// let authorizer = Authorizer::builder().build()?;
/// let security = authorizer.security(Token::authenticated(Account { name: "author".into() }));
///
/// let post = Post { author: "author".into() };
/// assert!(security.is_granted("EDIT", &post));
/// assert!(security.is_granted("EDIT", &Arc::new(post)));
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// A reference, `Box`, `Arc` or `Rc` of a subject counts as the subject itself. A check on another
/// wrapper, such as `Option<Post>` or `Json<Post>`, does not compile, because it would skip the
/// voters of `Post`. The subject of an async check must be `Send + Sync`.
///
/// For a type from another crate, use [`Foreign`]. For a question about a type and not a value, use
/// [`TypeOf`].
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

    #[doc(hidden)]
    fn __table() -> Option<&'static Table>
    where
        Self: Sized,
    {
        None
    }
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

/// Makes a subject of a value whose type is from another crate, and so cannot derive [`Subject`].
///
/// The voter names the plain type, and the check passes `&Foreign(&value)`.
///
/// ```
/// use std::net::Ipv4Addr;
///
/// use assize::Foreign;
/// use assize::prelude::*;
///
/// #[voter(attrs = ["CONNECT"], subject = Ipv4Addr)]
/// struct AddressVoter;
///
/// impl AddressVoter {
///     fn can_connect(&self, _user: Option<&dyn User>, address: &Ipv4Addr) -> bool {
///         address.is_loopback()
///     }
/// }
///
/// let guest = Authorizer::builder().build()?.security(Token::anonymous());
/// assert!(guest.is_granted("CONNECT", &Foreign(&Ipv4Addr::LOCALHOST)));
/// assert!(!guest.is_granted("CONNECT", &Foreign(&Ipv4Addr::BROADCAST)));
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// The question is about exactly the type `T`. If `T` is a common pointer or container, such as
/// `Arc<Post>`, and the type inside it has voters for the attribute, the check fails instead of
/// skipping them. Pass the value inside.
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

/// The type `S` itself as a subject, for a question that has no value to ask about.
///
/// "May I create a board?" is such a question. A voter lists its attribute in `type_attrs`, and the
/// method takes no subject.
///
/// ```
/// use assize::TypeOf;
/// use assize::prelude::*;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] name: String }
///
/// #[derive(Subject)]
/// struct Board;
///
/// #[voter(type_attrs = ["CREATE"], subject = Board)]
/// struct BoardVoter;
///
/// impl BoardVoter {
///     fn can_create(&self, user: &Account) -> bool {
///         user.name == "admin"
///     }
/// }
///
/// let authorizer = Authorizer::builder().build()?;
/// let admin = authorizer.security(Token::authenticated(Account { name: "admin".into() }));
/// let guest = authorizer.security(Token::anonymous());
/// assert!(admin.is_granted("CREATE", &TypeOf::<Board>::new()));
/// assert!(!guest.is_granted("CREATE", &TypeOf::<Board>::new()));
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// In a guard, write `subject_type = Board`. The voters for values of `S` are not asked about the
/// type, and that includes their vetoes.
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
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn target<S: Subject<Target = T> + ?Sized, T>(subject: &S) -> &T {
    subject.target()
}

/// The subject type of a voter that is asked whatever the subject.
#[derive(Debug)]
pub struct NoSubject(());
