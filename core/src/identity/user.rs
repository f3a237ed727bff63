use std::any::Any;

use crate::name::SubjectType;

/// Someone who can be granted things. Usually derived.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a user",
    label = "expected a struct with `#[derive(User)]`"
)]
pub trait User: Any + Send + Sync {
    /// What tells this user from every other, such as a login name or an e-mail address.
    fn identifier(&self) -> String;

    /// The roles given to this user, before the hierarchy adds to them. None by default.
    fn roles(&self) -> Vec<String> {
        Vec::new()
    }

    /// The stored hash of this user's password. Without one, no password is right.
    fn password_hash(&self) -> Option<&str> {
        None
    }

    /// Whatever changes with the password: sessions and remember-me cookies end when it does.
    /// The hash by default; implement it for a password that is kept elsewhere.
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

    /// `false` refuses every login and ends those that exist.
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
    fn __fields(&self) -> super::fields::Fields {
        super::fields::Fields::default()
    }

    /// Lets a user of an unknown type be the subject of a question.
    #[doc(hidden)]
    fn __subject_type(&self) -> &'static SubjectType {
        SubjectType::of::<Self>()
    }
}

impl dyn User {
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
