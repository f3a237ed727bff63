use std::any::Any;

use crate::name::SubjectType;

/// Someone who can log in and be granted permissions.
///
/// You will usually [derive](derive@crate::User) it. Implement it by hand when a value has to be
/// computed, as the roles are here.
///
/// ```
/// use assize::{Authorizer, Token, User};
///
/// struct Account {
///     name: String,
///     is_admin: bool,
/// }
///
/// impl User for Account {
///     fn identifier(&self) -> String {
///         self.name.clone()
///     }
///
///     fn roles(&self) -> Vec<String> {
///         let role = if self.is_admin { "ROLE_ADMIN" } else { "ROLE_USER" };
///         vec![role.to_owned()]
///     }
/// }
///
/// let admin = Account { name: "admin".into(), is_admin: true };
/// let security = Authorizer::builder().build()?.security(Token::authenticated(admin));
/// assert!(security.has_role("ROLE_ADMIN"));
/// assert!(!security.has_role("ROLE_USER"));
/// # Ok::<(), assize::BuildError>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a user",
    label = "expected a struct with `#[derive(User)]`"
)]
pub trait User: Any + Send + Sync {
    /// What tells this user from every other, such as a login name or an e-mail address.
    fn identifier(&self) -> String;

    /// The roles given to this user, before the [hierarchy](crate::RoleHierarchy) adds to them. By
    /// default there are none. Nobody gets `ROLE_USER` automatically.
    fn roles(&self) -> Vec<String> {
        Vec::new()
    }

    /// The stored hash of this user's password. Without one, no password is right.
    fn password_hash(&self) -> Option<&str> {
        None
    }

    /// A value that changes whenever the password does. Sessions and remember-me cookies end when
    /// it changes, and may work again if it returns to an earlier value. It is the hash by default,
    /// so implement this only for a password that is kept elsewhere.
    fn password_stamp(&self) -> Option<&str> {
        self.password_hash()
    }

    /// The salt, for hashers that keep it apart from the hash.
    fn salt(&self) -> Option<&str> {
        None
    }

    /// The named hasher for this user, in place of the one for the type.
    fn hasher_name(&self) -> Option<&str> {
        None
    }

    /// The Base32 secret of this user's authenticator app. With one, a layer that has `two_factor`
    /// asks for a code after the password.
    fn totp_secret(&self) -> Option<&str> {
        None
    }

    /// A value that distinguishes this user from a deleted one who had the same identifier, such as
    /// the time of their creation or a random number. It must never change. If identifiers are
    /// never reused, and no other table of users has them, the identifier will do.
    ///
    /// API keys, passkeys, linked identities and the logins of a user without a password are tied
    /// to it, so that none of them passes to a new user with the same identifier.
    fn account_generation(&self) -> Option<String> {
        None
    }

    /// Whether this user may log in. Returning `false` also ends the logins that exist.
    fn is_enabled(&self) -> bool {
        true
    }

    /// Named values that remember-me cookies and login links are tied to, besides the password
    /// hash. Changing one ends them.
    fn signature_properties(&self) -> Vec<(&'static str, String)> {
        Vec::new()
    }

    /// [`roles`](Self::roles), which the derive gives without copying them.
    #[doc(hidden)]
    fn __each_role(&self, each: &mut dyn FnMut(&str)) {
        self.roles().iter().for_each(|role| each(role));
    }

    /// Set by the derive, for a type that is `Serialize`.
    #[doc(hidden)]
    fn __fields(&self, _: super::fields::Reading<'_>) -> super::fields::Fields {
        super::fields::Fields::default()
    }

    /// Set by the derive, for a type in which no field is marked `generation`.
    #[doc(hidden)]
    fn __lacks_a_generation() -> bool
    where
        Self: Sized,
    {
        false
    }

    /// Lets a user of an unknown type be the subject of a question.
    #[doc(hidden)]
    fn __subject_type(&self) -> &'static SubjectType {
        SubjectType::of::<Self>()
    }
}

impl dyn User {
    /// The value that a login is tied to, besides the identifier: the password stamp, or else the
    /// generation. A password's hash is salted, so it too differs between users who had the same
    /// identifier.
    #[cfg(feature = "http")]
    pub(crate) fn login_stamp(&self) -> Option<std::borrow::Cow<'_, str>> {
        match self.password_stamp().filter(|stamp| !stamp.is_empty()) {
            Some(stamp) => Some(stamp.into()),
            None => (self.account_generation().map(Into::into))
                .or(self.password_stamp().map(Into::into)),
        }
    }

    #[cfg(feature = "http")]
    pub(crate) fn has_a_password(&self) -> bool {
        self.password_stamp().is_some_and(|stamp| !stamp.is_empty())
    }

    /// Whether what was stored for this account generation belongs to this user, and not to a
    /// deleted one with the same identifier. `None` was stored for a user who had no generation.
    pub(crate) fn is_of_generation(&self, stored: Option<&str>) -> bool {
        stored.is_none_or(|stored| self.account_generation().as_deref() == Some(stored))
    }

    /// This user as its own type, or `None` if it is of another.
    #[inline]
    pub fn downcast_ref<U: User>(&self) -> Option<&U> {
        <dyn Any>::downcast_ref(self)
    }
}

/// `User::roles` of a derived user.
pub fn role_names(user: &dyn User) -> Vec<String> {
    let mut names = Vec::new();
    user.__each_role(&mut |name| names.push(name.to_owned()));
    names
}
