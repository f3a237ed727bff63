use std::any::Any;
use std::marker::PhantomData;

use async_trait::async_trait;
use serde::Serialize;

use super::Expression;
use super::evaluate::{Asker, Scope};
use crate::BoxError;
use crate::authorization::{AsyncVoter, Context, Support, Vote, Voter};
use crate::name::Attribute;

impl Expression {
    /// A voter for `attribute` on subjects of type `S`, which grants if this is true.
    pub fn voter<S: Any + Serialize + Send + Sync>(&self, attribute: impl Attribute) -> impl Voter {
        ExpressionVoter::<S>::new(self, attribute.name())
    }

    /// [`voter`](Self::voter), for an expression whose `is_granted` reaches an async voter.
    pub fn async_voter<S: Any + Serialize + Send + Sync>(
        &self,
        attribute: impl Attribute,
    ) -> impl AsyncVoter {
        Awaiting(ExpressionVoter::<S>::new(self, attribute.name()))
    }
}

const OTHER_TYPE: &str = "the subject is of another type";

pub(super) struct ExpressionVoter<S> {
    expression: Expression,
    attribute: String,
    subject: PhantomData<fn(&S)>,
}

impl<S> ExpressionVoter<S> {
    pub(super) fn new(expression: &Expression, attribute: &str) -> Self {
        Self {
            expression: expression.clone(),
            attribute: attribute.to_owned(),
            subject: PhantomData,
        }
    }
}

impl<S: Any + Serialize + Send + Sync> Voter for ExpressionVoter<S> {
    fn supports(&self) -> Support {
        Support::attributes([&self.attribute]).subject::<S>()
    }

    fn vote(&self, _: &str, subject: &dyn Any, cx: &Context<'_>) -> Result<Vote, BoxError> {
        let subject: &S = subject.downcast_ref().ok_or(OTHER_TYPE)?;
        Ok(Scope::new(Asker::Nested(cx), subject, false)
            .run_now(&self.expression.0.steps)?
            .into())
    }

    fn name(&self) -> String {
        format!("{:?}", self.expression)
    }
}

pub(super) struct Awaiting<S>(pub(super) ExpressionVoter<S>);

#[async_trait]
impl<S: Any + Serialize + Send + Sync> AsyncVoter for Awaiting<S> {
    fn supports(&self) -> Support {
        self.0.supports()
    }

    async fn vote(
        &self,
        _: &str,
        subject: &(dyn Any + Send + Sync),
        cx: &Context<'_>,
    ) -> Result<Vote, BoxError> {
        let subject: &S = subject.downcast_ref().ok_or(OTHER_TYPE)?;
        Ok(Scope::new(Asker::Nested(cx), subject, true)
            .run(&self.0.expression.0.steps)
            .await?
            .into())
    }

    fn name(&self) -> String {
        self.0.name()
    }
}
