//! A whole decision as a `WHERE` clause.

mod combine;
mod pairs;
mod sql;

use std::any::Any;
use std::task::{Context, Poll, Waker};

use sea_query::Condition;

use crate::authorization::internals::Question;
use crate::authorization::{AccessDenied, AttributeFor, Security, Subject};

impl Security {
    /// The rows of `S` on which `attribute` is granted, as a sea-query condition with bound values.
    /// Needs feature `sql`.
    ///
    /// # Errors
    ///
    /// If no voter handles the question, a voter fails, or one needs the subject and gives no
    /// [`Rule`](crate::Rule). The error names it.
    pub fn condition<S: Subject>(
        &self,
        attribute: impl AttributeFor<S::Target>,
    ) -> Result<Condition, AccessDenied> {
        self.condition_now::<S::Target>(attribute.text(), None)
    }

    /// [`condition`](Self::condition), for a query in which the table has an alias.
    pub fn condition_as<S: Subject>(
        &self,
        attribute: impl AttributeFor<S::Target>,
        alias: &str,
    ) -> Result<Condition, AccessDenied> {
        self.condition_now::<S::Target>(attribute.text(), Some(alias))
    }

    /// [`condition`](Self::condition), with async voters too.
    pub async fn condition_async<S: Subject>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
    ) -> Result<Condition, AccessDenied> {
        combine::condition(
            Question::new::<S::Target>(self, attribute.text()),
            None,
            true,
        )
        .await
    }

    /// [`condition_as`](Self::condition_as), with async voters too.
    pub async fn condition_as_async<S: Subject>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
        alias: &str,
    ) -> Result<Condition, AccessDenied> {
        combine::condition(
            Question::new::<S::Target>(self, attribute.text()),
            Some(alias),
            true,
        )
        .await
    }

    fn condition_now<S: Any>(
        &self,
        attribute: &str,
        alias: Option<&str>,
    ) -> Result<Condition, AccessDenied> {
        let question = Question::new::<S>(self, attribute);
        match std::pin::pin!(combine::condition(question, alias, false))
            .poll(&mut Context::from_waker(Waker::noop()))
        {
            Poll::Ready(condition) => condition,
            Poll::Pending => Err(combine::refusal(
                &question,
                "it would have to wait".to_owned(),
            )),
        }
    }
}
