//! Permissions that are written as text. Needs feature `expression`.
//!
//! An expression is a short condition on the user and the subject. It can become a voter, as it
//! does here. It can also be the `expr` of a [guard](macro@crate::is_granted#an-expression), or the
//! `allow_if` of an HTTP access rule.
//!
//! ```
//! use assize::expression::Expression;
//! use assize::prelude::*;
//!
//! #[derive(User, serde::Serialize)]
//! struct Account {
//!     #[user(identifier)]
//!     id: u32,
//! }
//!
//! #[derive(Subject, serde::Serialize)]
//! struct Report {
//!     owner: u32,
//! }
//!
//! let may_edit = Expression::parse("is_granted('ROLE_ADMIN') or user and object.owner == user.id")?;
//! let authorizer = Authorizer::builder().voter(may_edit.voter::<Report>("EDIT")).build()?;
//!
//! let security = authorizer.security(Token::authenticated(Account { id: 7 }));
//! assert!(security.is_granted("EDIT", &Report { owner: 7 }));
//! assert!(!security.is_granted("EDIT", &Report { owner: 8 }));
//! # Ok::<(), assize::BoxError>(())
//! ```
//!
//! The syntax is a subset of Symfony's ExpressionLanguage. It has no arithmetic, no `matches` and
//! no method calls. An expression may be at most 4,096 bytes long, and nested 32 deep.
//!
//! # Values
//!
//! You can write strings in single or double quotes, numbers, `true`, `false`, `null`, and lists
//! such as `[1, 2]`. Read a field with `a.field` or `a['field']`, and an item of a list with
//! `a[0]`.
//!
//! | variable | value |
//! | --- | --- |
//! | `user` | It is `null` for a guest. A user has `identifier` and `roles`, as the [`User`](trait@crate::User) trait gives them. If the type derives both `User` and `Serialize`, its serialized fields are there too. |
//! | `object`, `subject` | Both are the subject's fields, as serde serializes them. In an access rule, they are the request. |
//! | `role_names` | This is the list of the user's roles, including those from the hierarchy. |
//! | `request` | This is the [HTTP request](#the-request). It exists only in access rules. |
//!
//! | function | true if |
//! | --- | --- |
//! | `is_granted('ROLE_ADMIN')` | the voters grant that attribute, with no subject |
//! | `is_granted('EDIT', object)` | the voters grant it on the subject, which must be `object` or `request` and not a field |
//! | `is_authenticated()` | the user is not a guest |
//! | `is_fully_authenticated()` | the user has given their credentials |
//! | `is_remember_me()` | the user was only recognised from an earlier visit |
//!
//! # Operators
//!
//! These are the operators, starting with those that bind most tightly.
//!
//! 1. `not` and `!`. They bind more tightly than a comparison, so write `not (a == b)`.
//! 2. `==`, `!=`, `===`, `!==`, `<`, `<=`, `>`, `>=`, `in` and `not in`.
//! 3. `and` and `&&`.
//! 4. `or` and `||`.
//!
//! `and` and `or` stop as soon as they know the result. As a condition, `null` is false and an
//! object is true, so `user and user.active` is safe for guests.
//!
//! Values are never converted to another type. `===` differs from `==` only for numbers, where
//! `1 == 1.0` is true and `1 === 1.0` is false.
//!
//! Decimals and times are serialized as strings. So `<` and its relatives order two numeric strings
//! as numbers, and two ISO 8601 dates or times as times, where a date stands for its midnight. They
//! order other strings by their bytes. Between two `String`s, `==` always compares the text.
//!
//! Only the fields that an evaluation reads are serialized. It may read 1,000,000 values in all,
//! where 64 bytes of text count as one, and a value may be nested 64 deep.
//!
//! # Errors
//!
//! An expression that cannot be evaluated refuses access. These are errors:
//!
//! - reading a field that does not exist;
//! - asking `is_granted` about an attribute that no voter handles;
//! - comparing values of different types, such as a number and a string, though any value may be
//!   tested for equality with `null`;
//! - comparing objects of different types or with different fields, or two that have the same `id`
//!   or user's identifier and differ elsewhere, so write `object.author.id != user.id`;
//! - testing two spellings of one decimal or UUID for equality, such as `10.0` and `10.00`;
//! - ordering what is neither a number, a time nor a `String` that starts without a digit or a
//!   sign, such as an enum, a version or an address;
//! - ordering a number or a time against text of another kind, or an instant against a date if
//!   the result depends on the time zone;
//! - using a number, a string or a list as a condition.
//!
//! # Secrets
//!
//! An expression cannot read a field or an item of a list that holds the user's password
//! hash, salt or TOTP secret, or any bcrypt or Argon2 hash. Nor can it read a field named
//! `password`, `password_hash`, `hashed_password`, `plain_password` or `salt`, with or without
//! capitals and underscores. Mark your other secrets `#[serde(skip)]`.
//!
//! # The request
//!
//! | field | also written |
//! | --- | --- |
//! | `request.method` | `request.getMethod()` |
//! | `request.path` | `request.getPathInfo()` |
//! | `request.host` | `request.getHost()` |
//! | `request.port` | `request.getPort()` |
//! | `request.client_ip` | `request.getClientIp()` |
//! | `request.secure` | `request.isSecure()` |
//! | `request.headers['name']` | `request.headers.get('name')` |
//!
//! A missing header is `null`, and `request.headers.has('name')` tests for one. The headers
//! `Authorization`, `Proxy-Authorization` and `Cookie` cannot be read. `request.method` tells
//! `HEAD` from `GET`. `request.client_ip` is text, so use the rule's `ips` for a range of
//! addresses.
//!
//! If an access rule has both `roles` and `allow_if`, the expression is one more vote, so under the
//! default strategy either is enough. In a YAML file, `%env(...)%` is refused inside `allow_if`,
//! because the variable would become code.

mod compare;
mod decimal;
mod error;
mod evaluate;
#[doc(hidden)]
pub mod guard;
mod lexer;
mod moment;
mod parser;
mod steps;
mod syntax;
mod voter;

use std::fmt;
use std::sync::Arc;

use serde::Serialize;

pub use error::{EvaluationError, SyntaxError};
#[cfg(feature = "http")]
pub(crate) use parser::SECRET_HEADERS;

use self::evaluate::{Asker, Scope};
use self::steps::{Step, steps};
use crate::authorization::{Demand, Security, Subject};
use crate::name::SubjectType;

/// A parsed expression, which is cheap to clone. The [module](self) describes the language.
///
/// ```
/// use assize::expression::Expression;
/// use assize::prelude::*;
///
/// #[derive(Subject, serde::Serialize)]
/// struct Order {
///     total: u32,
/// }
///
/// let guest = Authorizer::builder().build()?.security(Token::anonymous());
///
/// let is_small = Expression::parse("object.total < 100")?;
/// assert!(is_small.evaluate(&guest, &Order { total: 20 })?);
///
/// // A misspelt field is an error, and not `false`.
/// let misspelt = Expression::parse("object.totl < 100")?;
/// assert!(misspelt.evaluate(&guest, &Order { total: 20 }).is_err());
/// # Ok::<(), assize::BoxError>(())
/// ```
#[derive(Clone)]
pub struct Expression(Arc<Parsed>);

struct Parsed {
    text: String,
    steps: Vec<Step>,
    /// Each literal attribute of an `is_granted`, and whether it is asked about the object.
    attributes: Vec<(String, bool)>,
}

impl Expression {
    /// Parses an expression. It may be at most 4,096 bytes long, and nested 32 deep.
    pub fn parse(text: &str) -> Result<Self, SyntaxError> {
        let (root, attributes) = parser::parse(text)?;
        Ok(Self(Arc::new(Parsed {
            text: text.to_owned(),
            steps: steps(root),
            attributes,
        })))
    }

    /// Whether it may ask how the user logged in. An attribute that it computes could be any.
    pub(crate) fn is_about_the_login(&self) -> bool {
        let Parsed {
            steps, attributes, ..
        } = &*self.0;
        let questions = steps
            .iter()
            .filter(|step| matches!(step, Step::IsGranted(_) | Step::Level(_)));
        questions.count() > attributes.len()
            || attributes
                .iter()
                .any(|(name, _)| crate::authorization::is_a_login_fact(name))
    }

    /// Evaluates the expression for this user, with `subject` as its `object`. Treat an
    /// [error](self#errors) as a refusal.
    ///
    /// Asking `is_granted` about an attribute that no voter handles is an error. If it were merely
    /// false, `not` would turn a misspelling into a grant.
    pub fn evaluate<S>(&self, security: &Security, subject: &S) -> Result<bool, EvaluationError>
    where
        S: Subject<Target: Serialize + Send + Sync> + ?Sized,
    {
        Scope::new(Asker::Outermost(security), subject.target(), false).run_now(&self.0.steps)
    }

    /// Like [`evaluate`](Self::evaluate), but it can also ask async voters.
    pub fn evaluate_async<S>(
        &self,
        security: &Security,
        subject: &S,
    ) -> impl Future<Output = Result<bool, EvaluationError>> + Send
    where
        S: Subject<Target: Serialize + Send + Sync> + ?Sized,
    {
        let subject = subject.target();
        async move {
            Scope::new(Asker::Outermost(security), subject, true)
                .run(&self.0.steps)
                .await
        }
    }
}

impl Expression {
    /// `object` is `None` if its type is not known.
    pub(crate) fn demands(
        &self,
        object: Option<&'static SubjectType>,
    ) -> impl Iterator<Item = Demand> {
        self.0
            .attributes
            .iter()
            .map(move |(attribute, is_about_object)| Demand {
                attribute: attribute.clone(),
                subject: if *is_about_object {
                    object
                } else {
                    Some(SubjectType::of::<()>())
                },
            })
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.text)
    }
}

impl fmt::Debug for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Expression").field(&self.0.text).finish()
    }
}
