//! The macros of `assize`. Depend on that crate, which re-exports them and shows each with an
//! example.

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

/// `#[voter]` implements the `Voter` trait for a struct and registers it, so that
/// `Authorizer::builder()` finds it with no further code. The struct cannot be generic.
///
/// # Which questions it answers
///
/// An *attribute* is the name of a permission, and a *subject* is the thing that it is about.
/// Choose the voter's attributes with one of these arguments.
///
/// | argument | the voter is asked about | the method that is called |
/// | --- | --- | --- |
/// | `attrs = ["VIEW", "post.edit"]` | the listed attributes | `can_view` and `can_post_edit` |
/// | `attrs = [Action::View]` | the listed constants, or variants of an enum with `#[derive(Attribute)]` | `can_view`, after the last segment of the path |
/// | `prefix = "PLAN_"` | every attribute that starts with the prefix | `decide` |
/// | `any` | every attribute | `decide` |
/// | `fallback` | every attribute that no other voter lists or has a prefix for | `decide` |
///
/// Each string in `attrs` also becomes a constant, such as `PostVoter::VIEW` or
/// `PostVoter::POST_EDIT`. A check with such a constant compiles only with the voter's type of
/// subject.
///
/// The method of an `any` or `fallback` voter must take its user as an `Option`. It must also
/// return a `Vote`, so that it can abstain, unless the voter is a `veto`. Use `fallback` for
/// permissions whose names are rows in a table, and abstain on a name that is not there. A
/// `fallback` voter cannot be a `veto`.
///
/// # Other arguments
///
/// | argument | meaning |
/// | --- | --- |
/// | `subject = Post` | The voter is asked only about subjects of this type. Without this argument it is asked whatever the subject is, and its methods take none. |
/// | `subject = dyn Tenanted` | The voter is asked about every subject that is marked `#[subject(is(Tenanted))]`, and its methods take `&dyn Tenanted`. |
/// | `types = [Post, Comment]` | This goes with `subject = dyn Trait`, and lists every marked subject. Each method then has one type parameter `S` for the subject, so it can return a `Rule<S>` or a `Relation<S>`. Those of `type_attrs` have none. |
/// | `type_attrs = ["CREATE"]` | These attributes are asked about the subject's type and not about a value: see `TypeOf`. The method `can_create` takes no subject. A voter may have this argument in place of those in the first table, or beside one. |
/// | `decide` | Every listed attribute goes to one method named `decide`. If the voter has `type_attrs`, that method takes no subject. |
/// | `veto` | The voter is asked before the others, and its denial refuses access whatever they would say. Its grant counts as an abstention. |
/// | `priority = 10` | A voter with a higher priority is asked earlier. The default is 0. |
/// | `manual` | The builder does not fill the fields. You must pass an instance to its method `voter`. |
/// | `unregistered` | No builder knows of the voter, unless you pass it an instance. Use it for a stub in a test. |
/// | `crate = path` | This is the path to `assize`, if you reach it through a re-export. |
///
/// # Methods
///
/// A method is a `fn` or an `async fn`. You may leave out any of the last three parameters.
///
/// ```text
/// fn can_edit(&self, user: &Account, attribute: &str, post: &Post, cx: &Context<'_>) -> bool
/// ```
///
/// - If the method takes `&Account`, guests and users of other types are denied, and the method is
///   not called. If it takes `Option<&Account>`, it gets `None` for them. Write `dyn User` in place
///   of `Account` to accept users of every type.
/// - `attribute` is the whole name that was asked, including any prefix.
/// - `cx` is a `Context`. Through it the method reads roles, asks other questions and loads data.
///   An `async fn` must write the `<'_>`.
/// - The method returns a `bool`, a `Vote`, or a `Result` of either. An `Err` refuses access,
///   whatever the other voters say.
/// - Instead of taking the subject, the method may return a `Rule`, or a `Result` of one. A rule
///   can also be turned into SQL.
/// - A plain `fn` may return a `Relation` instead, which follows references to other tables. It may
///   then leave out the user.
///
/// Clippy's pedantic lint `unused_self` objects to a private method that ignores `self`. Allow it
/// on the `impl` block.
///
/// # Fields
///
/// The builder fills each field with a clone of the value of the same type that you gave to
/// `AuthorizerBuilder::provide`. A field that is marked `#[voter(default)]` is filled by `Default`.
///
/// # The order of voters
///
/// Veto voters are asked first, and then the others. Within each of the two groups, a higher
/// priority comes first. At equal priority, the built-in voters come first, then the registered
/// voters in the order of their types' full names, and then those that you added to the builder, in
/// the order of your calls.
#[proc_macro_attribute]
pub fn voter(arguments: TokenStream, item: TokenStream) -> TokenStream {
    voter::attribute(arguments.into(), item.into()).into()
}

/// `#[derive(Voter)]` must be followed by a `#[voter(...)]` line. The two together mean the same as
/// that line alone.
#[proc_macro_derive(Voter, attributes(voter, __assize_voter))]
pub fn derive_voter(item: TokenStream) -> TokenStream {
    voter::derive(&parse_macro_input!(item)).into()
}

/// `#[derive(User)]` reads these marks on the fields of a struct. Only `identifier` is required.
///
/// | mark | the field holds | its type |
/// | --- | --- | --- |
/// | `#[user(identifier)]` | what tells this user from every other | any type with `Display` |
/// | `#[user(roles)]` | one role, or a collection of roles | strings, or an enum with `#[derive(Attribute)]` |
/// | `#[user(enabled)]` | whether the user may log in | `bool` |
/// | `#[user(password)]` | the stored hash of the password | `String` or `Option<String>` |
/// | `#[user(salt)]` | the salt, for old hashes that do not contain it | `String` or `Option<String>` |
/// | `#[user(hasher)]` | the name of this user's password hasher | `String` or `Option<String>` |
/// | `#[user(totp_secret)]` | the Base32 secret of the user's authenticator app | `String` or `Option<String>` |
/// | `#[user(generation)]` | what tells this user from a deleted one with the same identifier, such as the time of their creation | any type with `Display`, or an `Option` of one |
/// | `#[user(signature)]` | a value whose change ends the user's remember-me cookies and login links | any type with `Display` |
///
/// Several fields may be marked `signature`. Every other mark goes on one field at most.
///
/// On the struct itself, `#[user(hasher = Self::method)]` takes the hasher's name from a
/// `fn(&self) -> Option<&str>`. If you reach `assize` through a re-export, give its path with
/// `#[user(crate = path)]`.
#[proc_macro_derive(User, attributes(user))]
pub fn derive_user(item: TokenStream) -> TokenStream {
    user::derive(&parse_macro_input!(item)).into()
}

/// `#[derive(Subject)]` needs no options, and works on any type that has no lifetime parameter. If
/// you reach `assize` through a re-export, give its path with `#[subject(crate = path)]`.
///
/// # One voter for many types
///
/// A voter with `subject = dyn Owned` is asked about every type that is marked
/// `#[subject(is(Owned))]`. Implementing the trait is not enough: **a subject without the mark
/// skips that voter**, even if it is a veto. The mark may list several traits. A generic type
/// cannot be marked.
///
/// # Columns
///
/// `#[subject(table = "posts")]` on a struct with named fields makes a `Column` constant for each
/// field, such as `Post::AUTHOR_ID`. You build a `Rule` from those constants. Each is as visible as
/// its field, and the fields take these options.
///
/// | on a field | meaning |
/// | --- | --- |
/// | `#[subject(column = "owner")]` | The column has another name than the field. |
/// | `#[subject(key)]` | The column, with any others that are so marked, is the table's unique key. It names the row in the path of a relation, and makes a relation's lists faster. |
/// | `#[subject(skip)]` | The field is not a column, and gets no constant. |
/// | `#[subject(postgres_type = "citext")]` | This is the column's type in PostgreSQL. Give it for a `String` in an `ENUM` or `citext` column, and give `"text"` for a `Uuid` in a text column. Write the name without a schema. |
///
/// # Guarded fields
///
/// `Security::redact` and `Security::check_change` follow these marks, on a struct that has named
/// fields and is not generic. An attribute is a string, a voter's constant or an enum's variant, and
/// is asked about the struct's value.
///
/// | on a field | meaning |
/// | --- | --- |
/// | `#[subject(read = "SEE_EMAIL")]` | Without this permission, the field is replaced with its type's `Default`. Use an `Option`, so that a client can tell a hidden number from zero. |
/// | `#[subject(write = "EDIT_EMAIL")]` | Changing the field needs this permission. |
/// | `#[subject(plain)]` | You promise that the field holds no guarded value. A field of a guarded struct needs this if its type is not `Redact`, as your own enums are not. |
///
/// On the struct itself, `#[subject(guarded)]` lets those methods take it though no field is marked.
#[proc_macro_derive(Subject, attributes(subject))]
pub fn derive_subject(item: TokenStream) -> TokenStream {
    subject::derive(&parse_macro_input!(item)).into()
}

/// `#[derive(Attribute)]` names each variant in upper case with underscores, so `EditOwn` becomes
/// `"EDIT_OWN"`. The variants cannot have fields.
///
/// | option | goes on | meaning |
/// | --- | --- | --- |
/// | `#[attribute(prefix = "ROLE_")]` | the enum | This text is put before each name. |
/// | `#[attribute(name = "post.edit")]` | a variant | This is the variant's whole name. The prefix is not added. |
/// | `#[attribute(crate = path)]` | the enum | This is the path to `assize`, if you reach it through a re-export. |
#[proc_macro_derive(Attribute, attributes(attribute))]
pub fn derive_attribute(item: TokenStream) -> TokenStream {
    attribute::derive(&parse_macro_input!(item)).into()
}

/// `#[is_granted]` makes the check the first statement of the function, and returns an
/// `AccessDenied` error if access is refused. It never changes the signature. In an `async fn` the
/// check is awaited, so it can ask async voters.
///
/// # Arguments
///
/// The first argument is the attribute, which is the name of the permission. It is a string, a
/// constant or an enum variant. The other arguments are optional.
///
/// | argument | meaning |
/// | --- | --- |
/// | `subject = post` | This is what the permission is about. It can be a parameter, a name bound by a pattern such as `Json(post)`, `self`, a field of one of those, or `Foreign(&value)`. |
/// | `subject_type = Post` | The question is about the type and not about a value: see `TypeOf`. |
/// | `expr = "..."` | An [expression](#an-expression) takes the place of the attribute. |
/// | `security = expr` | The guard checks [this `Security`](#where-the-security-comes-from). |
/// | `message = "..."` | This is the text of the refusal. |
/// | `status = 404` | This is the HTTP status of the refusal, from 400 to 599. The default is 403. |
/// | `crate = path` | This is the path to `assize`, if you reach it through a re-export. |
///
/// `status = 404` does not hide which subjects exist, because a missing subject gets a different
/// response, and a firewall sends guests to log in. To hide them in axum, use `#[derive(Granted)]`
/// with `hide`. Elsewhere, use `Security::hide_unless_granted`.
///
/// # Several attributes
///
/// With `all(a, b)` the user needs every attribute, and with `any(a, b)` one is enough. The two do
/// not nest. You can also put several guards on one function. They must all pass, and they run from
/// the top down, after the guard of an enclosing block.
///
/// Each attribute is a check of its own. `any` makes all of its checks, and refuses if one of them
/// fails or has no voter. A veto refuses only the attribute that it is asked about, so
/// `any("EDIT", "ROLE_ADMIN")` lets an admin past a veto on `EDIT`.
///
/// # Return types
///
/// The function returns `Result<T, E>`, where `E` implements `From<AccessDenied>`. With feature
/// `actix-web` it may also return `HttpResponse`.
///
/// With feature `axum`, it may also return `impl IntoResponse` or `Response`. It may return a
/// `Result` whose error is `impl IntoResponse`, `StatusCode`, `(StatusCode, String)` or a wrapper
/// of `anyhow::Error`. Behind a `SecurityLayer`, each of these sends a guest to log in and gives a
/// user a 403.
///
/// A wrapper of `anyhow::Error` usually answers every error with a 500, so the layer turns a 500
/// that follows a denial back into that denial. This works for an `async fn` that has no `self` and
/// owns all its parameters, as a handler does. Let other guarded functions return an error that
/// keeps the `AccessDenied`. Without the layer, the answer stays a 500.
///
/// # Where the `Security` comes from
///
/// A guard checks the `Security` that its function is given, and only if there is none, that of the
/// innermost scope.
///
/// A function is given one by a parameter of type `Security` or `&Security`, or by
/// `security = expr` on any of its guards, including that of an enclosing block. If those give
/// different ones, each guard that names none refuses with `Cause::Failed`. So does a guard that
/// is given none, outside `Security::scope` and its relatives.
///
/// A function with two such parameters, or with a wrapped one such as `Arc<Security>`, does not
/// compile without `security =`. A `Security` behind a type alias or a type parameter is never
/// ignored: either it is checked, or the guard fails and asks for `security =`. The guard does not
/// look into the fields of your own structs.
///
/// # On an `impl` or a `mod`
///
/// On an `impl` block or an inline `mod`, the guard covers every function that is written in the
/// block, including those in nested blocks. Mark a function `#[is_granted(skip)]` to leave it out.
/// A macro call among the items, or a `mod` in another file, is a compile error there, because the
/// guard cannot see its functions.
///
/// **These are not covered:** default methods that an `impl` inherits from its trait, functions
/// that a `mod` re-exports or a derive generates, and functions declared inside the body of another
/// function. A guard that covers no function at all does not compile.
///
/// # An expression
///
/// With feature `expression`, a guard can hold a short rule that is not worth a voter.
///
/// ```text
/// #[is_granted(expr = "is_granted('ROLE_ADMIN') or user and object.owner == user.id", subject = post)]
/// ```
///
/// The module `assize::expression` describes the language. The subject must be `Send + Sync`, and
/// it must implement `serde::Serialize` if the expression reads its fields. Voters declared
/// `any, veto` are asked too, about the attribute `EXPRESSION`, so a ban still refuses.
///
/// # Mistakes that are found at start-up
///
/// `AuthorizerBuilder::build` fails if no voter handles a guard's attribute, or if its expression
/// has a syntax error. It cannot see a constant that is reached through `Self` or a type parameter.
/// Such a guard still refuses at run time if no voter handles it.
///
/// # With other macros
///
/// Guards work on generic functions and on default methods of traits. **An implementation that
/// overrides a guarded default method is not guarded.**
///
/// | beside | put the guard |
/// | --- | --- |
/// | `#[async_trait]`, `#[axum::debug_handler]` | above or below it |
/// | `#[tracing::instrument]` | above it. Below it, the guard still holds, but `err` does not record a refusal. |
/// | `#[async_recursion]` | above it |
/// | `#[mockall::automock]` | on the whole `impl` and above it, or on the implementation of a mocked trait |
/// | `#[enum_dispatch]` | on each implementation, if the guard names a parameter |
///
/// With the macros of the `cached` crate, the check runs before the cache is asked. **Other macros
/// that cache a function's result answer without the check**, so guard the caller of such a
/// function.
#[proc_macro_attribute]
pub fn is_granted(arguments: TokenStream, item: TokenStream) -> TokenStream {
    guard::attribute(arguments.into(), item.into()).into()
}

/// Makes an axum extractor that loads the subject named by the path, and checks an attribute on it.
/// Needs feature `axum`.
///
/// Put it on a struct such as `struct Editable(Post);`, where `Post` implements `FromPath`. That
/// trait has an example. The check runs before the body of the request is read. A missing subject
/// gives a 404, and an error while loading it gives a 503.
///
/// The first argument of `#[granted(...)]` is the attribute, as a string or a constant. The others
/// are optional.
///
/// | argument | meaning |
/// | --- | --- |
/// | `hide` | Every denial gives exactly the same 404 as a missing subject, to guests too. |
/// | `hide_unless = "VIEW"` | Only those who are denied this attribute get that 404. Others get the usual refusal. |
/// | `message = "..."` | This is the text of the usual refusal. |
/// | `crate = path` | This is the path to `assize`, if you reach it through a re-export. |
#[proc_macro_derive(Granted, attributes(granted))]
pub fn derive_granted(item: TokenStream) -> TokenStream {
    granted::derive(&parse_macro_input!(item)).into()
}
