use std::any::Any;
use std::cell::Cell;
use std::task::{self, Poll, Waker};

use serde::Serialize;

use super::compare::{Comparer, truth};
use super::error::{EvaluationError, Outcome};
use super::steps::Step;
use super::syntax::{LevelTest, Variable};
use crate::authorization::{Context, Foreign, Security};
use crate::identity::value::{Extent, MOST_VALUES, ReadError, Reading, Value};
use crate::identity::{Level, User};

/// Who answers `is_granted`.
pub(super) enum Asker<'a> {
    Outermost(&'a Security),
    /// A voter's context, which limits the nesting and refuses the question if a check fails.
    Nested(&'a Context<'a>),
}

pub(crate) type Fields<S> = fn(&S, Reading<'_>) -> Result<Value, ReadError>;
pub(crate) type Headers<S> = fn(&S, &str) -> Option<String>;

pub(super) struct Scope<'a, S> {
    pub(super) asker: Asker<'a>,
    pub(super) may_wait: bool,
    pub(super) subject: &'a S,
    pub(super) fields: Fields<S>,
    /// Set if the subject is a request.
    pub(super) headers: Option<Headers<S>>,
}

/// The state of one evaluation.
struct Run<'a> {
    steps: &'a [Step],
    next: usize,
    stack: Vec<Value>,
    values_left: Cell<usize>,
}

impl Run<'_> {
    fn pop(&mut self) -> Outcome<Value> {
        self.stack
            .pop()
            .ok_or_else(|| EvaluationError("a value is missing".to_owned()))
    }

    fn take(&mut self, count: usize) -> Vec<Value> {
        self.stack.split_off(self.stack.len().saturating_sub(count))
    }
}

impl<'a, S: Any + Send + Sync> Scope<'a, S> {
    pub(super) fn new(asker: Asker<'a>, subject: &'a S, may_wait: bool) -> Self
    where
        S: Serialize,
    {
        Self {
            asker,
            may_wait,
            subject,
            fields: |subject, reading| reading.of(subject),
            headers: None,
        }
    }

    fn security(&self) -> &Security {
        match self.asker {
            Asker::Outermost(security) => security,
            Asker::Nested(cx) => cx.security(),
        }
    }

    pub(super) async fn run(&self, steps: &[Step]) -> Outcome<bool> {
        let mut run = Run {
            steps,
            next: 0,
            stack: Vec::new(),
            values_left: Cell::new(MOST_VALUES),
        };
        while let Some((attribute, subject)) = self.run_to_a_question(&mut run)? {
            let is_granted = match subject {
                None => self.ask(&attribute, &()).await?,
                Some(_) => self.ask(&attribute, self.subject).await?,
            };
            run.stack.push(Value::Bool(is_granted));
        }
        truth(&run.pop()?)
    }

    pub(super) fn run_now(&self, steps: &[Step]) -> Outcome<bool> {
        match std::pin::pin!(self.run(steps)).poll(&mut task::Context::from_waker(Waker::noop())) {
            Poll::Ready(outcome) => outcome,
            Poll::Pending => Err(EvaluationError("it would have to wait".to_owned())),
        }
    }

    /// Gives the arguments of the next `is_granted`, or `None` at the end.
    fn run_to_a_question(&self, run: &mut Run<'_>) -> Outcome<Option<(String, Option<Variable>)>> {
        while let Some(step) = run.steps.get(run.next) {
            run.next += 1;
            let value = match *step {
                Step::Push(ref value) => value.clone(),
                Step::Header(ref name) => {
                    self.headers()?(self.subject, name).map_or(Value::Null, Value::String)
                }
                Step::Level(test) => Value::Bool(self.has_level(test)),
                Step::List(count) => Value::List(run.take(count)),
                Step::Not => Value::Bool(!truth(&run.pop()?)?),
                Step::Read(variable, count, extent) => {
                    let (keys, user) = (&run.take(count), self.security().token().any_user());
                    let secrets =
                        user.map(|user| [user.password_hash(), user.salt(), user.totp_secret()]);
                    self.read(
                        variable,
                        Reading {
                            keys,
                            extent,
                            secrets: &secrets.unwrap_or_default(),
                            values_left: &run.values_left,
                        },
                    )?
                }
                Step::Member => {
                    let key = run.pop()?;
                    run.pop()?.into_member(&key)?
                }
                Step::Compare(operator) => {
                    let (right, left) = (run.pop()?, run.pop()?);
                    let comparer = Comparer::new(operator, self.security().token().any_user());
                    Value::Bool(comparer.holds(&left, &right)?)
                }
                Step::StopIf(decisive, target) => {
                    if truth(&run.pop()?)? != decisive {
                        continue;
                    }
                    run.next = target;
                    Value::Bool(decisive)
                }
                Step::IsGranted(subject) => {
                    let (Value::String(attribute) | Value::Formatted(attribute)) = run.pop()?
                    else {
                        return Err(EvaluationError("an attribute must be a string".to_owned()));
                    };
                    if subject == Some(Variable::Request) {
                        self.headers()?;
                    }
                    return Ok(Some((attribute, subject)));
                }
            };
            run.stack.push(value);
        }
        Ok(None)
    }

    fn has_level(&self, test: LevelTest) -> bool {
        let level = self.security().token().level();
        if let (Asker::Nested(cx), Level::Remembered, LevelTest::Full | LevelTest::Remembered) =
            (&self.asker, level, test)
        {
            cx.note_need_of_a_full_login();
        }
        match test {
            LevelTest::Authenticated => level != Level::Anonymous,
            LevelTest::Full => level == Level::Full,
            LevelTest::Remembered => level == Level::Remembered,
        }
    }

    fn headers(&self) -> Outcome<Headers<S>> {
        self.headers
            .ok_or_else(|| EvaluationError("`request` exists only in access rules".to_owned()))
    }

    fn read(&self, variable: Variable, reading: Reading<'_>) -> Outcome<Value> {
        Ok(match (variable, self.security().token().any_user()) {
            (Variable::Object, _) => (self.fields)(self.subject, reading)?,
            // The parser reads a request's headers, by names in any case.
            (Variable::Request, _)
                if reading.keys.first().and_then(Value::text) == Some("headers") =>
            {
                return Err(EvaluationError(
                    "write `request.headers['name']` for a header".to_owned(),
                ));
            }
            (Variable::Request, _) => self
                .headers()
                .map(|_| (self.fields)(self.subject, reading))??,
            (Variable::RoleNames, _) => {
                members(Value::list_of(self.security().roles()), reading.keys)?
            }
            (Variable::User, None) => members(Value::Null, reading.keys)?,
            (Variable::User, Some(user)) => read_user(user, reading)?,
        })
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

fn members(of: Value, keys: &[Value]) -> Result<Value, ReadError> {
    keys.iter().try_fold(of, Value::into_member)
}

/// As a whole, the user has the form that it would have as a field of the object, so that the two
/// can be equal. Its `identifier` and `roles` come from the trait, since serde may spell them otherwise.
fn read_user(user: &dyn User, reading: Reading<'_>) -> Result<Value, ReadError> {
    match reading.keys {
        [] if reading.extent == Extent::Outline => Ok(Value::Object(Box::default())),
        [] => user.__fields(reading).0.unwrap_or_else(|| {
            Err(ReadError(
                "the user's type is not `Serialize`; compare `user.identifier`".to_owned(),
            ))
        }),
        [key, rest @ ..] => match key.text() {
            Some("identifier") => members(Value::String(user.identifier()), rest),
            Some("roles") => members(Value::list_of(user.roles()), rest),
            _ => user
                .__fields(reading)
                .0
                .unwrap_or_else(|| Err(ReadError::missing("an object", key))),
        },
    }
}
