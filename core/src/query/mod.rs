//! A whole decision as a `WHERE` clause.

#[cfg(feature = "testing")]
mod agreement;
mod column_test;
pub(crate) mod driver;
mod granted_rows;
mod pairs;
mod parent;
mod parts;
mod plain;
mod relation;
mod sql;
mod statement;
mod terms;
mod text;
#[cfg(any(feature = "time", feature = "chrono"))]
mod times;
#[cfg(feature = "uuid")]
mod uuids;

pub use granted_rows::GrantedRows;
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
pub(crate) use relation::SqlDatabase;
#[cfg(feature = "console")]
pub(crate) use relation::{Outline, outlines};

use std::any::Any;

use sea_query::Condition;

use crate::authorization::internals::{Question, Verdict};
use crate::authorization::{AccessDenied, AttributeFor, Rule, Security, Subject};

impl Security {
    /// Returns a sea-query condition that selects the rows of `S` on which `attribute` is granted.
    /// Needs feature `sql`.
    ///
    /// Filtering rows after the query leaves pages short and counts wrong. This method lets the
    /// database filter them, if the voters return [`Rule`]s. The values in the rules are bound as
    /// parameters.
    ///
    /// ```
    /// use assize::Rule;
    /// use assize::prelude::*;
    /// use sea_query::{PostgresQueryBuilder, Query};
    /// # #[derive(User)]
    /// # struct Account { #[user(identifier)] id: i64 }
    ///
    /// #[derive(Subject)]
    /// #[subject(table = "posts")]
    /// struct Post {
    ///     #[subject(column = "owner")]
    ///     author_id: i64,
    /// }
    ///
    /// #[voter(attrs = ["EDIT"], subject = Post)]
    /// struct PostVoter;
    ///
    /// impl PostVoter {
    ///     fn can_edit(&self, user: &Account) -> Rule<Post> {
    ///         Post::AUTHOR_ID.eq(user.id)
    ///     }
    /// }
    ///
    /// let security = Authorizer::builder().build()?.security(Token::authenticated(Account { id: 7 }));
    /// let editable = security.condition::<Post>("EDIT")?;
    ///
    /// let (sql, values) =
    ///     Query::select().column("id").from("posts").cond_where(editable).build(PostgresQueryBuilder);
    /// assert_eq!(sql, r#"SELECT "id" FROM "posts" WHERE "posts"."owner" = $1"#);
    /// assert_eq!(values.0, [7_i64.into()]);
    /// # Ok::<(), assize::BoxError>(())
    /// ```
    ///
    /// Every voter on the question counts, including vetoes, under each built-in strategy. A voter
    /// that does not look at the subject becomes a constant in the SQL. If such a voter is written
    /// by hand, it must promise this with
    /// [`Support::ignores_subject`](crate::Support::ignores_subject).
    ///
    /// The condition is meant for `WHERE`. To select the other rows, negate the rule and not the
    /// condition, because the condition may be NULL for a row that it leaves out.
    /// [`Column`](crate::Column) says how NULL, text and times are compared.
    ///
    /// # Errors
    ///
    /// The error says which of these has happened.
    ///
    /// - No voter handles the question, or a voter fails.
    /// - A voter takes the subject instead of returning a rule. That includes a veto that takes a
    ///   `&dyn Trait`, which is never left out.
    /// - A voter is async. Use [`condition_async`](Self::condition_async) then.
    /// - The strategy is one of your own.
    /// - A rule compares with a value that SQL cannot hold, such as text with a NUL character.
    pub fn condition<S: Subject>(
        &self,
        attribute: impl AttributeFor<S::Target>,
    ) -> Result<Condition, AccessDenied> {
        self.condition_now::<S::Target>(attribute.text(), None)
    }

    /// Like [`condition`](Self::condition), for a query in which the table has an alias.
    /// Needs feature `sql`.
    pub fn condition_as<S: Subject>(
        &self,
        attribute: impl AttributeFor<S::Target>,
        alias: &str,
    ) -> Result<Condition, AccessDenied> {
        self.condition_now::<S::Target>(attribute.text(), Some(alias))
    }

    /// Like [`condition`](Self::condition), but it also takes async voters and relations. Needs feature `sql`.
    pub async fn condition_async<S: Subject>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
    ) -> Result<Condition, AccessDenied> {
        self.granted_rows::<S>(attribute).await?.condition()
    }

    /// Like [`condition_as`](Self::condition_as), but it also takes async voters and relations.
    /// Needs feature `sql`.
    pub async fn condition_as_async<S: Subject>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
        alias: &str,
    ) -> Result<Condition, AccessDenied> {
        self.granted_rows::<S>(attribute)
            .await?
            .alias(alias)
            .condition()
    }

    fn condition_now<S: Any>(
        &self,
        attribute: &str,
        alias: Option<&str>,
    ) -> Result<Condition, AccessDenied> {
        self.note_a_check(Some(attribute));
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
            let dialect = self.authorizer().0.sql_dialect;
            sql::write(&terms::terms(&rule.clauses(), alias, dialect))
                .map_err(|why| question.no_rule(why.to_owned()))
        });
        written
            .map(|expr| Condition::all().add(expr))
            .map_err(|refusal| AccessDenied::of(refusal, question))
    }
}
