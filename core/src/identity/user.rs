use std::any::Any;
use std::fmt::Display;

use crate::name::Attribute;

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
}

impl dyn User {
    /// This user as its own type, or `None` if it is of another.
    #[inline]
    pub fn downcast_ref<U: User>(&self) -> Option<&U> {
        <dyn Any>::downcast_ref(self)
    }
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot hold roles",
    label = "expected one role or a collection of them",
    note = "a role is a string, or an enum with `#[derive(Attribute)]`: write `Vec<String>`, for example"
)]
pub trait RoleField<Shape> {
    fn names(&self) -> Vec<String>;
}

#[derive(Debug)]
pub enum OneRole {}

#[derive(Debug)]
pub enum ManyRoles {}

#[diagnostic::do_not_recommend]
impl<R: Attribute> RoleField<OneRole> for R {
    fn names(&self) -> Vec<String> {
        vec![self.name().to_owned()]
    }
}

#[diagnostic::do_not_recommend]
impl<C> RoleField<ManyRoles> for C
where
    for<'a> &'a C: IntoIterator<Item: Attribute>,
{
    fn names(&self) -> Vec<String> {
        self.into_iter()
            .map(|role| role.name().to_owned())
            .collect()
    }
}

/// Reads the field marked `#[user(identifier)]`.
pub fn identifier_text(field: &impl Display) -> String {
    field.to_string()
}

/// Reads the field marked `#[user(roles)]`.
pub fn role_names<F: RoleField<Shape>, Shape>(field: &F) -> Vec<String> {
    field.names()
}
