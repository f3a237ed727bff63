//! The rows on which a permission is granted, for any way of writing a query.

use std::any::{Any, TypeId};
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use sea_query::Expr;

use super::relation::{self, UsersTable};
use super::statement::{Draft, Statement};
use super::{sql, terms};
use crate::authorization::internals::{
    AnyRule, Asker, Atom, Audience, Call, Condition, Gathering, Plan, Question, Remainder, Shape,
    Table, Verdict,
};
use crate::authorization::{AccessDenied, AttributeFor, Authorizer, Security, SqlDialect, Subject};
use crate::erased::boxed;
use crate::identity::{Token, User};
use crate::name::SubjectType;

/// A condition for a `WHERE` clause on the table of `S`. Needs feature `sql`.
///
/// [`Security::granted_rows`] and [`Authorizer::who_can`] make one. Use
/// [`push_to`](Self#method.push_to) for sqlx, and [`condition`](Self::condition) for sea-query and
/// SeaORM. It fits joins, counts, updates and deletes, and can be used more than once. Its values
/// are bound as parameters, except that a [long list](crate::Column#null-and-text) is written as digits.
///
/// It holds the values that the voters used, such as the time, so do not keep it. To select the
/// other rows, negate the rule or the relation, because the condition may be NULL for a row that it
/// leaves out.
#[must_use]
pub struct GrantedRows<S> {
    pub(crate) selection: Selection,
    rows: PhantomData<fn(&S)>,
}

/// A [`GrantedRows`] without its type parameter.
#[derive(Clone)]
pub(crate) struct Selection {
    source: Source,
    pub(super) alias: Option<String>,
    /// This and the next two fields rebuild the `Question` for an error.
    security: Security,
    attribute: String,
    subject_type: &'static SubjectType,
}

#[derive(Clone)]
enum Source {
    Rule(Arc<dyn AnyRule>),
    Relation(Arc<(Plan, Condition)>, Option<&'static Table>, Shape),
    Users(Arc<(Plan, Condition)>, UsersTable),
}

impl<S> GrantedRows<S> {
    fn new(question: &Question<'_>, source: Result<Source, Verdict>) -> Result<Self, AccessDenied> {
        let selection = Selection {
            source: source.map_err(|refusal| AccessDenied::of(refusal, question))?,
            alias: None,
            security: question.security.clone(),
            attribute: question.attribute.to_owned(),
            subject_type: question.subject_type,
        };
        Ok(Self {
            selection,
            rows: PhantomData,
        })
    }

    /// For a query in which the table has this alias. In a self-join, the condition would otherwise
    /// test the other side.
    pub fn alias(mut self, alias: &str) -> Self {
        self.selection.alias = Some(alias.to_owned());
        self
    }

    /// For a query that reads all the granted rows, such as a count.
    ///
    /// If the user may see much of the table, a relation's condition normally tests one row after
    /// another, which fills a page soonest. After this call it finds the whole set at once. The rows
    /// are the same.
    pub fn unpaged(mut self) -> Self {
        if let Source::Relation(_, _, shape) = &mut self.selection.source {
            *shape = Shape::FromTheUser;
        }
        self
    }

    /// Returns the condition for sea-query or SeaORM. That of a relation is written for the
    /// authorizer's [database](crate::AuthorizerBuilder#method.database).
    ///
    /// # Errors
    ///
    /// It fails if SQL cannot hold one of the values, such as text with a NUL character.
    pub fn condition(&self) -> Result<sea_query::Condition, AccessDenied> {
        let selection = &self.selection;
        let expr = match (
            &selection.source,
            selection.security.authorizer().0.sql_dialect,
        ) {
            (Source::Rule(rule), dialect) => selection
                .expr_of(&**rule, dialect)
                .map_err(|why| selection.refusal(why))?,
            (_, Some(dialect)) => selection.statement(dialect)?.into_expr(dialect),
            (_, None) => return Err(selection.refusal("the authorizer has no database")),
        };
        Ok(sea_query::Condition::all().add(expr))
    }
}

impl Selection {
    pub(crate) fn refusal(&self, why: impl fmt::Display) -> AccessDenied {
        let question = Question::about(&self.security, &self.attribute, self.subject_type);
        AccessDenied::of(question.no_rule(why.to_string()), &question)
    }

    fn expr_of(
        &self,
        rule: &dyn AnyRule,
        dialect: Option<SqlDialect>,
    ) -> Result<Expr, &'static str> {
        sql::write(&terms::terms(
            &rule.clauses(),
            self.alias.as_deref(),
            dialect,
        ))
    }

    /// The condition, in parentheses.
    pub(crate) fn statement(&self, dialect: SqlDialect) -> Result<Statement, AccessDenied> {
        let alias = self.alias.as_deref();
        let statement = match &self.source {
            Source::Rule(rule) => self.expr_of(&**rule, Some(dialect)).and_then(|expr| {
                let mut draft = Draft::new(dialect);
                let text = format!("({})", draft.expr(&expr)?);
                draft.finish(&text)
            }),
            Source::Relation(planned, table, shape) => {
                relation::list((&planned.0, &planned.1), (*table, alias), *shape, dialect)
            }
            Source::Users(planned, users) => {
                relation::users(&planned.0, &planned.1, *users, alias, dialect)
            }
        };
        statement.map_err(|why| self.refusal(why))
    }
}

impl Question<'_> {
    /// Combines all voters on the question into one condition. Also returns the subject's table, if
    /// a relation names it.
    pub(crate) async fn planned(
        &self,
        audience: Audience,
    ) -> Result<(Plan, Condition, Option<&'static Table>), Verdict> {
        let call = Call::default();
        let mut gathering = Gathering::new(self, &call, audience);
        let formula = gathering.whole().await?;
        let asker = match audience {
            Audience::Everyone(of_type) => Asker::Row(of_type),
            _ => self.asker(),
        };
        let planned = gathering.model.plan([&formula], asker);
        let (plan, mut conditions) = planned.map_err(|why| self.relation_failure(why))?;
        let condition = conditions
            .pop()
            .ok_or_else(|| self.relation_failure("it has no condition"))?;
        Ok((plan, condition, gathering.table))
    }

    async fn rows_of_relations(&self, table: Option<&'static Table>) -> Result<Source, Verdict> {
        let (plan, condition, shown) = self
            .planned(Audience::Asker)
            .await
            .map_err(|it| self.report(it))?;
        let (table, database) = (shown.or(table), self.security.frozen().database.as_ref());
        let has_subqueries = condition.has_leaf(|atom| matches!(atom, Atom::Via(..)));
        let shape = match database
            .zip(table.and_then(|it| it.key))
            .filter(|_| has_subqueries)
        {
            Some((database, key)) => database.best_shape(&plan, &condition, &key()).await,
            None => None,
        };
        let shape = shape.unwrap_or(Shape::FromTheUser);
        Ok(Source::Relation(Arc::new((plan, condition)), table, shape))
    }
}

impl Security {
    /// Returns the rows of `S` on which `attribute` is granted, as a condition for your own query.
    /// Needs feature `sql`.
    ///
    /// Filtering rows after the query leaves pages short and counts wrong. This lets the database
    /// filter them, if the voters return [`Rule`](crate::Rule)s or [`Relation`](crate::Relation)s.
    ///
    /// ```
    /// # #[cfg(not(feature = "sqlite"))] fn main() {}
    /// # #[cfg(feature = "sqlite")]
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> Result<(), assize::BoxError> {
    /// use assize::Rule;
    /// use assize::prelude::*;
    /// use sqlx::{QueryBuilder, Row};
    /// # #[derive(User)]
    /// # struct Account { #[user(identifier)] id: i64 }
    ///
    /// #[derive(Subject)]
    /// #[subject(table = "posts")]
    /// struct Post {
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
    /// # let pool = sqlx::SqlitePool::connect("sqlite::memory:").await?;
    /// # sqlx::raw_sql("CREATE TABLE posts (id, author_id); INSERT INTO posts VALUES (1, 8), (2, 7)").execute(&pool).await?;
    ///
    /// let security = Authorizer::builder().build()?.security(Token::authenticated(Account { id: 7 }));
    /// let mut query = QueryBuilder::new("SELECT id FROM posts WHERE ");
    /// security.granted_rows::<Post>("EDIT").await?.push_to(&mut query)?;
    ///
    /// let first = query.push(" ORDER BY id LIMIT 20").build().fetch_one(&pool).await?;
    /// assert_eq!(first.get::<i64, _>("id"), 2);
    /// # Ok(()) }
    /// ```
    ///
    /// Every voter on the question counts, including vetoes, under each built-in strategy. A voter
    /// that does not look at the subject becomes a constant. If such a voter is written by hand, it
    /// must promise this with [`Support::ignores_subject`](crate::Support::ignores_subject).
    ///
    /// For a relation on a subject with a `#[subject(key)]`, this may test the first and last rows
    /// of the table in one query, to choose the fastest SQL. See [`GrantedRows::unpaged`].
    ///
    /// # Errors
    ///
    /// It fails if no voter handles the question, if a voter fails or takes the subject, or if the
    /// strategy is one of your own.
    pub async fn granted_rows<S: Subject>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
    ) -> Result<GrantedRows<S>, AccessDenied> {
        self.note_a_check(Some(attribute.text()));
        let question = Question::new::<S::Target>(self, attribute.text());
        let source = match question.has_relations() {
            true => boxed(question.rows_of_relations(S::__table())).await,
            false => question
                .rule_async::<S::Target>(&Call::default())
                .await
                .map(|rule| Source::Rule(Arc::new(rule))),
        };
        GrantedRows::new(&question, source)
    }
}

impl Authorizer {
    /// Returns the users of type `U` who are granted `attribute` on the subject, as a condition for
    /// your own query on their table. Needs feature `sql`.
    ///
    /// It leaves out users whose `#[user(enabled)]` column is false. It makes no query itself.
    /// Anyone who can read the result learns who has access, so check that they may.
    ///
    /// # Errors
    ///
    /// Every voter and veto on the question must return a [`Relation`](crate::Relation), and take
    /// neither the user nor `cx`. So must those of each permission that the relations name.
    /// Otherwise it fails, and names the voter. Roles must therefore come from a column.
    pub fn who_can<U, S>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
        subject: &S,
    ) -> impl Future<Output = Result<GrantedRows<U>, AccessDenied>> + Send
    where
        U: User + Subject,
        S: Subject<Target: Send + Sync> + ?Sized,
    {
        let (nobody, subject) = (self.security(Token::anonymous()), subject.target());
        async move {
            let question = Question::new::<S::Target>(&nobody, attribute.text());
            let source = boxed(users(&question, subject, TypeId::of::<U>(), U::__table())).await;
            GrantedRows::new(
                &question,
                source.map_err(|refusal| question.report(refusal)),
            )
        }
    }
}

async fn users(
    question: &Question<'_>,
    subject: &(dyn Any + Send + Sync),
    user_type: TypeId,
    table: Option<&'static Table>,
) -> Result<Source, Verdict> {
    let no_table =
        || question.relation_failure("the user's type needs `#[subject(table = \"...\")]`");
    let table = UsersTable(table.ok_or_else(no_table)?);
    let (plan, condition, _) = question
        .planned(Audience::Everyone(Some(user_type)))
        .await?;
    match Remainder::of(&condition, subject) {
        Remainder {
            error: Some(error), ..
        } => Err(question.relation_failure(error)),
        Remainder { condition, .. } => Ok(Source::Users(Arc::new((plan, condition)), table)),
    }
}

impl<S> Clone for GrantedRows<S> {
    fn clone(&self) -> Self {
        Self {
            selection: self.selection.clone(),
            rows: PhantomData,
        }
    }
}

impl<S> fmt::Debug for GrantedRows<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GrantedRows")
            .field("attribute", &self.selection.attribute)
            .finish_non_exhaustive()
    }
}
