//! The macros of `assize`, which re-exports them. Depend on that crate.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod arguments;
mod attribute;
mod errors;
mod granted;
mod guard;
mod naming;
mod runtime;
mod subject;
mod user;
mod voter;

use proc_macro::TokenStream;
use syn::parse_macro_input;

/// Makes a struct a voter, and registers it at link time.
///
/// | argument | meaning |
/// | --- | --- |
/// | `attrs = ["VIEW", "post.edit"]` | calls `can_view` and `can_post_edit`; generates the constants `VIEW` and `POST_EDIT` |
/// | `attrs = [Action::View]` | the same for an enum with `#[derive(Attribute)]`, without constants |
/// | `prefix = "PLAN_"` | every attribute with that prefix; calls `decide` |
/// | `any` | every attribute; calls `decide` |
/// | `fallback` | every attribute that no other voter names; calls `decide` |
/// | `type_attrs = ["CREATE"]` | asked about `TypeOf` the subject, with no value; calls `can_create` |
/// | `decide` | sends every listed attribute to the one method `decide` |
/// | `veto` | asked first; its denial always refuses, and anything else is an abstention |
/// | `subject = Post` | only for subjects of that type |
/// | `subject = dyn Tenanted` | for every subject marked `#[subject(is(Tenanted))]`; methods take `&dyn Tenanted` |
/// | `priority = 10` | higher is asked first; the default is 0 |
/// | `manual` | the fields are not wired: pass an instance to the builder |
/// | `crate = path` | for a renamed or re-exported `assize` |
///
/// A method is a `fn` or `async fn` of `(&self, user, [attribute], [subject], [cx])` that returns
/// `bool`, `Vote`, or a `Result` of either. `user` is `&YourUser`, which denies anyone else without
/// a call, or `Option<&YourUser>`.
///
/// Fields are filled by type from the builder's `provide`, or by `Default` if they are marked
/// `#[voter(default)]`.
#[proc_macro_attribute]
pub fn voter(arguments: TokenStream, item: TokenStream) -> TokenStream {
    voter::attribute(arguments.into(), item.into()).into()
}

/// The same as [`#[voter(...)]`](macro@voter), which must follow it.
#[proc_macro_derive(Voter, attributes(voter))]
pub fn derive_voter(item: TokenStream) -> TokenStream {
    voter::derive(&parse_macro_input!(item)).into()
}

/// Implements `User` for a struct.
///
/// | on | attribute | meaning |
/// | --- | --- | --- |
/// | a field | `#[user(identifier)]` | required; any type with `Display` |
/// | a field | `#[user(roles)]` | one role or a collection; strings, or an enum with `#[derive(Attribute)]` |
/// | a field | `#[user(password)]`, `#[user(salt)]` | the stored hash and its salt; `String` or `Option<String>` |
/// | a field | `#[user(enabled)]` | a `bool`; `false` refuses every login |
/// | fields | `#[user(signature)]` | any type with `Display`; a change ends remember-me cookies and login links |
/// | a field | `#[user(hasher)]` | the name of this user's hasher |
/// | the struct | `#[user(hasher = Self::method)]` | the same from a `fn(&self) -> Option<&str>` |
/// | the struct | `#[user(crate = path)]` | for a renamed or re-exported `assize` |
#[proc_macro_derive(User, attributes(user))]
pub fn derive_user(item: TokenStream) -> TokenStream {
    user::derive(&parse_macro_input!(item)).into()
}

/// Lets checks take this type as their subject.
///
/// | on | attribute | meaning |
/// | --- | --- | --- |
/// | the struct | `#[subject(table = "posts")]` | makes a `Column` constant for each field, for `Rule`s |
/// | a field | `#[subject(column = "author_id")]`, `#[subject(skip)]` | its column has another name; it has none |
/// | the type | `#[subject(is(Tenanted))]` | the voters with `subject = dyn Tenanted` are asked about it too |
/// | the type | `#[subject(crate = path)]` | for a renamed or re-exported `assize` |
#[proc_macro_derive(Subject, attributes(subject))]
pub fn derive_subject(item: TokenStream) -> TokenStream {
    subject::derive(&parse_macro_input!(item)).into()
}

/// Lets an enum's variants stand for attributes or roles: `EditOwn` is `"EDIT_OWN"`.
///
/// | on | attribute | meaning |
/// | --- | --- | --- |
/// | the enum | `#[attribute(prefix = "ROLE_")]` | put before each name that is not given in full |
/// | the enum | `#[attribute(crate = path)]` | for a renamed or re-exported `assize` |
/// | a variant | `#[attribute(name = "post.edit")]` | its whole name |
#[proc_macro_derive(Attribute, attributes(attribute))]
pub fn derive_attribute(item: TokenStream) -> TokenStream {
    attribute::derive(&parse_macro_input!(item)).into()
}

/// Checks a permission before the body of a function runs.
///
/// | argument | meaning |
/// | --- | --- |
/// | first | a string, a constant, `any(a, b)` or `all(a, b)` |
/// | `expr = "user and object.owner == user.id"` | an expression in place of the attribute; needs feature `expression` |
/// | `subject = post` | a parameter, `self`, a field of one, or another expression |
/// | `subject_type = Post` | asks about the type, as a voter's `type_attrs` answer |
/// | `security = expr` | by default the parameter of type `Security` or `&Security`, else the ambient one |
/// | `message = "..."` | the text of the refusal |
/// | `status = 404` | its HTTP status, from 400 to 599 |
/// | `crate = path` | for a renamed or re-exported `assize` |
///
/// The function returns `Result<T, E>` with `E: From<AccessDenied>`. Stacked guards must all pass,
/// from the top down. On an `impl` block or an inline `mod`, it guards every function written there
/// that is not marked `#[is_granted(skip)]`; default methods inherited from a trait are not covered.
#[proc_macro_attribute]
pub fn is_granted(arguments: TokenStream, item: TokenStream) -> TokenStream {
    guard::attribute(arguments.into(), item.into()).into()
}

/// Makes `struct Editable(Post);` an axum extractor, which loads the subject that the path names and
/// checks an attribute on it before the body is read. `Post` implements `FromPath`.
///
/// | in `#[granted(...)]` | meaning |
/// | --- | --- |
/// | first | the attribute: a string or a constant |
/// | `hide` | a denial gives the very same 404 as a missing subject, to guests too |
/// | `hide_unless = "VIEW"` | that 404 if this attribute is denied, and otherwise the usual refusal |
/// | `message = "..."` | the text of the usual refusal |
/// | `crate = path` | for a renamed or re-exported `assize` |
#[proc_macro_derive(Granted, attributes(granted))]
pub fn derive_granted(item: TokenStream) -> TokenStream {
    granted::derive(&parse_macro_input!(item)).into()
}
