//! An expression as a voter: one of the application's, a guard's `expr`, or a rule's `allow_if`.

use std::any::Any;

use async_trait::async_trait;
use serde::Serialize;

use super::Expression;
use super::evaluate::{Asker, Fields, Headers, Scope};
use crate::BoxError;
use crate::authorization::generated::GuardExpression;
use crate::authorization::{AsyncVoter, Context, Support, Vote, Voter};
use crate::name::Attribute;

impl Expression {
    /// A voter for `attribute` on subjects of type `S`, which grants if this is true.
    pub fn voter<S: Any + Serialize + Send + Sync>(&self, attribute: impl Attribute) -> impl Voter {
        ExpressionVoter::<S>::for_attribute(self.clone(), attribute.name())
    }

    /// [`voter`](Self::voter), for an expression whose `is_granted` reaches an async voter.
    pub fn async_voter<S: Any + Serialize + Send + Sync>(
        &self,
        attribute: impl Attribute,
    ) -> impl AsyncVoter {
        Awaiting(ExpressionVoter::<S>::for_attribute(
            self.clone(),
            attribute.name(),
        ))
    }

    /// The voter for an access rule's `allow_if`, whose subject is a request of type `R`.
    #[cfg(feature = "http")]
    pub(crate) fn into_request_voter<R: Any + Send + Sync>(
        self,
        fields: Fields<R>,
        headers: Headers<R>,
    ) -> impl AsyncVoter {
        Awaiting(ExpressionVoter {
            expression: self,
            usage: Usage::AllowIf,
            fields,
            headers: Some(headers),
        })
    }
}

enum Usage {
    /// A voter of the application's, for this attribute.
    Attribute(String),
    Guard,
    #[cfg(feature = "http")]
    AllowIf,
}

pub(super) struct ExpressionVoter<S> {
    expression: Expression,
    usage: Usage,
    fields: Fields<S>,
    /// Set if the subject is a request.
    headers: Option<Headers<S>>,
}

impl<S: Any + Send + Sync> ExpressionVoter<S> {
    fn for_attribute(expression: Expression, attribute: &str) -> Self
    where
        S: Serialize,
    {
        Self {
            expression,
            usage: Usage::Attribute(attribute.to_owned()),
            fields: |subject, reading| reading.of(subject),
            headers: None,
        }
    }

    pub(super) fn for_guard(expression: Expression, fields: Fields<S>) -> Self {
        Self {
            expression,
            usage: Usage::Guard,
            fields,
            headers: None,
        }
    }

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
            headers: self.headers,
        })
    }
}

impl<S: Any + Send + Sync> Voter for ExpressionVoter<S> {
    fn supports(&self) -> Support {
        match &self.usage {
            Usage::Attribute(attribute) => Support::attributes([attribute]).subject::<S>(),
            Usage::Guard => Support::attributes([GuardExpression::ATTRIBUTE]),
            #[cfg(feature = "http")]
            Usage::AllowIf => Support::attributes(["allow_if"]),
        }
    }

    fn vote(&self, _: &str, subject: &dyn Any, cx: &Context<'_>) -> Result<Vote, BoxError> {
        let scope = self.scope(subject, cx, false)?;
        Ok(scope.run_now(&self.expression.0.steps)?.into())
    }

    fn name(&self) -> String {
        match self.usage {
            Usage::Attribute(_) | Usage::Guard => format!("{:?}", self.expression),
            #[cfg(feature = "http")]
            Usage::AllowIf => "AllowIf".to_owned(),
        }
    }
}

/// The same voter, for a check that can wait for async voters.
pub(super) struct Awaiting<S>(pub(super) ExpressionVoter<S>);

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
