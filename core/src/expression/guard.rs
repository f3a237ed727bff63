//! The run-time half of `#[is_granted(expr = "...")]`. None of it is public API.
//!
//! The expression votes like any voter, on the attribute `EXPRESSION`, so that a ban list is asked too.
#![allow(missing_docs, missing_debug_implementations)]

use std::any::Any;
use std::convert::identity;
use std::sync::OnceLock;

use serde::Serialize;

use super::Expression;
use super::evaluate::Fields;
use super::voter::{Awaiting, ExpressionVoter};
use crate::authorization::generated::{GuardSite, Source};
use crate::authorization::{AccessDenied, AnyVoter, Demand, Requirement};
use crate::identity::value::{ReadError, Reading, Value};
use crate::name::SubjectType;

#[diagnostic::on_unimplemented(
    message = "the guard's expression reads `object`, but `{Self}` is not `Serialize`",
    label = "an expression sees a subject's fields as serde gives them",
    note = "add `#[derive(serde::Serialize)]` to `{Self}`"
)]
pub trait Readable {
    fn fields(&self, reading: Reading<'_>) -> Result<Value, ReadError>;
}

#[diagnostic::do_not_recommend]
impl<S: Serialize> Readable for S {
    fn fields(&self, reading: Reading<'_>) -> Result<Value, ReadError> {
        reading.of(self)
    }
}

pub fn read<S: Readable>(_: &S) -> Fields<S> {
    S::fields
}

/// For an expression that only passes `object` on to `is_granted`.
pub fn unread<S>(_: &S) -> Fields<S> {
    |_, _| Ok(Value::Null)
}

fn parse(text: &str) -> Result<Expression, String> {
    Expression::parse(text).map_err(|error| format!("in `expr`, {error}"))
}

pub fn demands(text: &str) -> Result<Vec<Demand>, String> {
    Ok(parse(text)?.demands(None).collect())
}

/// One guard's expression, parsed at its first use.
#[derive(Default)]
pub struct Parsed(OnceLock<Result<Expression, String>>);

impl Parsed {
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    /// `wrap` makes the voter synchronous or async.
    fn requirement<S: Any + Send + Sync, V: AnyVoter<Kind>, Kind>(
        &self,
        site: &'static GuardSite,
        fields: Fields<S>,
        wrap: fn(ExpressionVoter<S>) -> V,
    ) -> Result<Requirement, AccessDenied> {
        let text = site
            .expression
            .as_ref()
            .map_or("", |expression| expression.text);
        let parsed = self.0.get_or_init(|| parse(text)).clone();
        let expression = parsed.map_err(|fault| site.bad_expression(fault))?;
        let is_about_the_login = expression.is_about_the_login();
        let voter = wrap(ExpressionVoter::for_guard(expression, fields));
        Ok(Requirement::new(Vec::new()).with_voter(voter, is_about_the_login))
    }

    pub fn check<S: Any + Send + Sync>(
        &self,
        site: &'static GuardSite,
        source: Source<'_>,
        subject: &S,
        fields: Fields<S>,
    ) -> Result<(), AccessDenied> {
        let requirement = self.requirement(site, fields, identity)?;
        requirement.check_now(&source.security(site)?, subject, site)
    }

    pub async fn check_async<S: Any + Send + Sync>(
        &self,
        site: &'static GuardSite,
        source: Source<'_>,
        subject: &S,
        fields: Fields<S>,
    ) -> Result<(), AccessDenied> {
        let requirement = self.requirement(site, fields, Awaiting)?;
        let security = source.load(site).await?;
        requirement
            .check(&security, SubjectType::of::<S>(), subject, Some(site))
            .await
    }
}
