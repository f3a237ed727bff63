//! A whole decision as a `WHERE` clause.

mod column_test;
mod pairs;
mod parts;
mod sql;
mod text;
#[cfg(any(feature = "time", feature = "chrono"))]
mod times;
#[cfg(feature = "uuid")]
mod uuids;

use std::any::Any;

use sea_query::Condition;

use self::sql::Writer;
use crate::authorization::internals::{Call, Question, Verdict};
use crate::authorization::{AccessDenied, AttributeFor, Rule, Security, Subject};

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
        self.condition_later::<S::Target>(attribute.text(), None)
            .await
    }

    /// [`condition_as`](Self::condition_as), with async voters too.
    pub async fn condition_as_async<S: Subject>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
        alias: &str,
    ) -> Result<Condition, AccessDenied> {
        self.condition_later::<S::Target>(attribute.text(), Some(alias))
            .await
    }

    async fn condition_later<S: Any>(
        &self,
        attribute: &str,
        alias: Option<&str>,
    ) -> Result<Condition, AccessDenied> {
        self.note_a_check();
        let question = Question::new::<S>(self, attribute);
        self.write(
            &question,
            question.rule_async::<S>(&Call::default()).await,
            alias,
        )
    }

    fn condition_now<S: Any>(
        &self,
        attribute: &str,
        alias: Option<&str>,
    ) -> Result<Condition, AccessDenied> {
        self.note_a_check();
        let question = Question::new::<S>(self, attribute);
        self.write(&question, question.rule::<S>(), alias)
    }

    fn write<S>(
        &self,
        question: &Question<'_>,
        rule: Result<Rule<S>, Verdict>,
        alias: Option<&str>,
    ) -> Result<Condition, AccessDenied> {
        let written = rule.and_then(|rule| {
            Writer {
                alias,
                dialect: self.authorizer().0.sql_dialect,
            }
            .write(rule.into_clauses())
            .map_err(|why| question.no_rule(why.to_owned()))
        });
        written
            .map(|expr| Condition::all().add(expr))
            .map_err(|refusal| AccessDenied::of(refusal, question))
    }
}
