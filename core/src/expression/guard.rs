//! The run-time half of `#[is_granted(expr = "...")]`. None of it is public API.
//!
//! The expression votes like any voter, on the attribute `EXPRESSION`, so that a ban list is asked too.
#![allow(missing_docs, missing_debug_implementations)]

use std::any::Any;
use std::sync::OnceLock;

use async_trait::async_trait;
use serde::Serialize;

use super::Expression;
use super::evaluate::{Asker, Fields, Scope};
use crate::BoxError;
use crate::authorization::generated::{GuardExpression, GuardSite, Source};
use crate::authorization::{
    AccessDenied, AsyncVoter, Context, Demand, Requirement, Support, Vote, Voter,
};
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

    fn voter<S>(
        &self,
        site: &'static GuardSite,
        fields: Fields<S>,
    ) -> Result<Guarding<S>, AccessDenied> {
        let text = site
            .expression
            .as_ref()
            .map_or("", |expression| expression.text);
        let expression = self.0.get_or_init(|| parse(text)).clone();
        Ok(Guarding {
            expression: expression.map_err(|fault| site.bad_expression(fault))?,
            fields,
        })
    }

    pub fn check<S>(
        &self,
        site: &'static GuardSite,
        source: Source<'_>,
        subject: &S,
        fields: Fields<S>,
    ) -> Result<(), AccessDenied>
    where
        S: Any + Send + Sync,
    {
        let voter = self.voter(site, fields)?;
        let is_about_the_login = voter.expression.is_about_the_login();
        let requirement = Requirement::new(Vec::new()).with_voter(voter, is_about_the_login);
        requirement.check_now(&source.security(site)?, subject, site)
    }

    pub async fn check_async<S>(
        &self,
        site: &'static GuardSite,
        source: Source<'_>,
        subject: &S,
        fields: Fields<S>,
    ) -> Result<(), AccessDenied>
    where
        S: Any + Send + Sync,
    {
        let voter = self.voter(site, fields)?;
        let is_about_the_login = voter.expression.is_about_the_login();
        let requirement =
            Requirement::new(Vec::new()).with_voter(Awaiting(voter), is_about_the_login);
        requirement
            .check(
                &source.load(site).await?,
                SubjectType::of::<S>(),
                subject,
                Some(site),
            )
            .await
    }
}

struct Guarding<S> {
    expression: Expression,
    fields: Fields<S>,
}

impl<S: Any + Send + Sync> Guarding<S> {
    fn scope<'a>(
        &self,
        subject: &'a dyn Any,
        cx: &'a Context<'a>,
        may_wait: bool,
    ) -> Result<Scope<'a, S>, BoxError> {
        let subject = subject
            .downcast_ref()
            .ok_or("the subject is of another type")?;
        Ok(Scope {
            asker: Asker::Nested(cx),
            may_wait,
            subject,
            fields: self.fields,
            headers: None,
        })
    }
}

impl<S: Any + Send + Sync> Voter for Guarding<S> {
    fn supports(&self) -> Support {
        Support::attributes([GuardExpression::ATTRIBUTE])
    }

    fn vote(&self, _: &str, subject: &dyn Any, cx: &Context<'_>) -> Result<Vote, BoxError> {
        Ok(self
            .scope(subject, cx, false)?
            .run_now(&self.expression.0.steps)?
            .into())
    }

    fn name(&self) -> String {
        format!("{:?}", self.expression)
    }
}

struct Awaiting<S>(Guarding<S>);

#[async_trait]
impl<S: Any + Send + Sync> AsyncVoter for Awaiting<S> {
    fn supports(&self) -> Support {
        self.0.supports()
    }

    async fn vote(
        &self,
        _: &str,
        subject: &(dyn Any + Send + Sync),
        cx: &Context<'_>,
    ) -> Result<Vote, BoxError> {
        let scope = self.0.scope(subject, cx, true)?;
        Ok(scope.run(&self.0.expression.0.steps).await?.into())
    }

    fn name(&self) -> String {
        self.0.name()
    }
}
