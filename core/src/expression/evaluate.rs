use std::any::Any;
use std::fmt::Display;
use std::sync::OnceLock;
use std::task::{self, Poll, Waker};

use serde::Serialize;
use serde_json::{Map, Value};

use super::EvaluationError;
use super::syntax::{LevelTest, Node, Variable};
use super::value::{compare, member, truth, without_secrets};
use crate::authorization::{BoxFuture, Context, Foreign, Security};
use crate::identity::json::to_json;
use crate::identity::{Level, User};

type Outcome<T> = Result<T, EvaluationError>;

/// Who answers `is_granted`.
pub(super) enum Asker<'a> {
    Outermost(&'a Security),
    /// A voter's, which bounds the nesting and refuses by itself if a check fails.
    Nested(&'a Context<'a>),
}

pub(super) struct Scope<'a, S> {
    asker: Asker<'a>,
    may_wait: bool,
    subject: &'a S,
    object: Value,
    /// Set if the subject is a request.
    headers: Option<Value>,
    user: OnceLock<Value>,
}

impl<'a, S: Any + Send + Sync> Scope<'a, S> {
    pub(super) fn new(asker: Asker<'a>, subject: &'a S, may_wait: bool) -> Outcome<Self>
    where
        S: Serialize,
    {
        Self::with_fields(asker, subject, to_json(subject), may_wait)
    }

    pub(super) fn with_fields(
        asker: Asker<'a>,
        subject: &'a S,
        fields: Result<Value, impl Display>,
        may_wait: bool,
    ) -> Outcome<Self> {
        let mut scope = Self {
            asker,
            may_wait,
            subject,
            object: Value::Null,
            headers: None,
            user: OnceLock::new(),
        };
        let fields = fields.map_err(|error| {
            EvaluationError(format!("the object cannot be serialized: {error}"))
        })?;
        scope.object = without_secrets(fields, scope.security().token().any_user());
        Ok(scope)
    }

    #[cfg(feature = "http")]
    pub(super) fn about_request(asker: Asker<'a>, subject: &'a S, mut object: Value) -> Self {
        // Reached only through `Node::Header`, whose names the parser has checked.
        let headers = object
            .as_object_mut()
            .and_then(|fields| fields.remove("headers"));
        Self {
            asker,
            may_wait: true,
            subject,
            object,
            headers,
            user: OnceLock::new(),
        }
    }

    fn security(&self) -> &Security {
        match self.asker {
            Asker::Outermost(security) => security,
            Asker::Nested(cx) => cx.security(),
        }
    }

    pub(super) async fn run(&self, node: &Node) -> Outcome<bool> {
        truth(&self.value(node).await?)
    }

    pub(super) fn run_now(&self, node: &Node) -> Outcome<bool> {
        match std::pin::pin!(self.run(node)).poll(&mut task::Context::from_waker(Waker::noop())) {
            Poll::Ready(outcome) => outcome,
            Poll::Pending => Err(EvaluationError("it would have to wait".to_owned())),
        }
    }

    fn value<'f>(&'f self, node: &'f Node) -> BoxFuture<'f, Outcome<Value>> {
        Box::pin(async move {
            Ok(match node {
                Node::Literal(value) => value.clone(),
                Node::Variable(variable) => self.variable(*variable)?,
                Node::Header(name) => self.headers()?.get(name).cloned().unwrap_or_default(),
                Node::Member(of, key) => member(&self.value(of).await?, &self.value(key).await?)?,
                Node::Not(inner) => (!self.run(inner).await?).into(),
                Node::All(parts) => (!self.finds(false, parts).await?).into(),
                Node::Any(parts) => self.finds(true, parts).await?.into(),
                Node::Compare(left, operator, right) => compare(
                    &self.operand(left, right).await?,
                    *operator,
                    &self.operand(right, left).await?,
                )?
                .into(),
                Node::IsGranted(attribute, subject) => self
                    .is_granted(&self.value(attribute).await?, *subject)
                    .await?
                    .into(),
                Node::Level(test) => self.has_level(*test).into(),
                Node::List(items) => {
                    let mut values = Vec::new();
                    for item in items {
                        values.push(self.operand(item, node).await?);
                    }
                    values.into()
                }
            })
        })
    }

    /// As a whole, `user` is compared in the form that it would have as a field of the object.
    /// With the fields that we add, `object.author != user` would be true of the author.
    async fn operand(&self, node: &Node, other: &Node) -> Outcome<Value> {
        let is_user = matches!(node, Node::Variable(Variable::User));
        match self.security().token().any_user() {
            Some(user) if is_user && !matches!(other, Node::Literal(Value::Null)) => {
                serialized(user).ok_or_else(|| {
                    EvaluationError(
                        "the user's type is not `Serialize`; compare `user.identifier`".to_owned(),
                    )
                })
            }
            _ => self.value(node).await,
        }
    }

    /// Stops at the first part whose truth is `wanted`.
    async fn finds(&self, wanted: bool, parts: &[Node]) -> Outcome<bool> {
        for part in parts {
            if self.run(part).await? == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn has_level(&self, test: LevelTest) -> bool {
        let level = self.security().token().level();
        match test {
            LevelTest::Authenticated => level != Level::Anonymous,
            LevelTest::Full => level == Level::Full,
            LevelTest::Remembered => level == Level::Remembered,
        }
    }

    fn headers(&self) -> Outcome<&Value> {
        self.headers
            .as_ref()
            .ok_or_else(|| EvaluationError("`request` exists only in access rules".to_owned()))
    }

    fn variable(&self, variable: Variable) -> Outcome<Value> {
        Ok(match variable {
            Variable::Object => self.object.clone(),
            Variable::Request => self.headers().map(|_| self.object.clone())?,
            Variable::RoleNames => self.security().roles().into(),
            Variable::User => self.user.get_or_init(|| self.user_fields()).clone(),
        })
    }

    fn user_fields(&self) -> Value {
        let Some(user) = self.security().token().any_user() else {
            return Value::Null;
        };
        let mut fields = match serialized(user) {
            Some(Value::Object(fields)) => fields,
            _ => Map::new(),
        };
        // serde's fields of these names may be spelt otherwise, as an enum of roles is.
        fields.insert("identifier".to_owned(), user.identifier().into());
        fields.insert("roles".to_owned(), user.roles().into());
        fields.into()
    }

    async fn is_granted(&self, attribute: &Value, subject: Option<Variable>) -> Outcome<bool> {
        let attribute = attribute
            .as_str()
            .ok_or_else(|| EvaluationError("an attribute must be a string".to_owned()))?;
        match subject {
            None => self.ask(attribute, &()).await,
            Some(Variable::Request) => {
                self.headers()
                    .map(|_| self.ask(attribute, self.subject))?
                    .await
            }
            Some(_) => self.ask(attribute, self.subject).await,
        }
    }

    async fn ask<T: Any + Send + Sync>(&self, attribute: &str, subject: &T) -> Outcome<bool> {
        match (&self.asker, self.may_wait) {
            (Asker::Nested(cx), true) => {
                Ok(cx.is_granted_async(attribute, &Foreign(subject)).await)
            }
            (Asker::Nested(cx), false) => Ok(cx.is_granted(attribute, &Foreign(subject))),
            (Asker::Outermost(security), may_wait) => {
                let answer = security.check_strictly(attribute, subject, may_wait).await;
                answer.map_err(|denied| EvaluationError(denied.to_string()))
            }
        }
    }
}

fn serialized(user: &dyn User) -> Option<Value> {
    Some(without_secrets(user.__fields().0?, Some(user)))
}
