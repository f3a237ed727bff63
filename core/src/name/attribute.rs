use std::borrow::Cow;
use std::sync::Arc;

/// The name of a permission or a role. Strings implement it, and an enum can
/// [derive](derive@crate::Attribute) it.
///
/// ```
/// use assize::prelude::*;
///
/// #[derive(Attribute)]
/// #[attribute(prefix = "ROLE_")]
/// enum Role {
///     Editor,
///     Admin,
/// }
///
/// #[derive(User)]
/// struct Account {
///     #[user(identifier)]
///     id: u64,
///     #[user(roles)]
///     roles: Vec<Role>,
/// }
///
/// let editor = Account { id: 1, roles: vec![Role::Editor] };
/// let security = Authorizer::builder().build()?.security(Token::authenticated(editor));
///
/// assert!(security.is_granted(Role::Editor, &()));
/// assert!(security.is_granted("ROLE_EDITOR", &()));
/// assert!(!security.is_granted(Role::Admin, &()));
/// # Ok::<(), assize::BuildError>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not name an attribute or a role",
    label = "expected a string, or an enum with `#[derive(Attribute)]`"
)]
pub trait Attribute {
    /// The name, such as `"EDIT"` or `"ROLE_ADMIN"`. Names are case-sensitive.
    fn name(&self) -> &str;
}

pub(crate) fn names(
    attributes: impl IntoIterator<Item: Attribute>,
) -> impl Iterator<Item = String> {
    attributes
        .into_iter()
        .map(|attribute| attribute.name().to_owned())
}

macro_rules! strings_are_attributes {
    ($($string:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl Attribute for $string {
            #[inline]
            fn name(&self) -> &str {
                self
            }
        }
    )*};
}

strings_are_attributes!(str, String, Box<str>, Arc<str>, Cow<'_, str>);

#[diagnostic::do_not_recommend]
impl<A: Attribute + ?Sized> Attribute for &A {
    #[inline]
    fn name(&self) -> &str {
        A::name(self)
    }
}
