//! Takes out of a value what the user may not read.

use std::any::{Any, TypeId};
use std::collections::HashSet;

use crate::authorization::engine::{Call, Item, OnFailure, Question, Verdict, verdicts};
use crate::authorization::{AccessDenied, Security};

/// A value that [`Security::redact`] can look through. You cannot implement this trait.
///
/// [`#[derive(Subject)]`](derive@crate::Subject#guarded-fields) implements it for a struct with
/// guarded fields. So do numbers, texts, and the UUIDs, times and decimals of assize's features; and
/// an `Option`, `Box`, array, `Vec`, `VecDeque`, map or short tuple of such values.
#[diagnostic::on_unimplemented(
    message = "assize cannot tell whether `{Self}` holds guarded fields",
    label = "cannot be redacted",
    note = "on a field that holds no guarded value, put `#[subject(plain)]`",
    note = "on a struct that holds guarded values but guards no field itself, put `#[derive(Subject)]` and `#[subject(guarded)]`",
    note = "for a filtered list, call `into_vec()` first"
)]
pub trait Redact: Send + Sync {
    #[doc(hidden)]
    fn __ask<'a>(&'a self, questions: &mut FieldQuestions<'a>);

    #[doc(hidden)]
    fn __hide(&mut self, answers: &FieldAnswers);

    /// Whether this is an empty string, which is what a form sends back for a `None`.
    #[doc(hidden)]
    fn __is_empty_text(&self) -> bool {
        false
    }
}

/// A subject's address and type, and an attribute. Subjects do not move between `__ask` and
/// `__hide`. If one did, all its guarded fields would be hidden.
type Place = (usize, TypeId, &'static str);

fn place<S: Any>(subject: &S, attribute: &'static str) -> Place {
    (
        std::ptr::from_ref(subject).addr(),
        TypeId::of::<S>(),
        attribute,
    )
}

#[expect(missing_debug_implementations, reason = "not public API")]
#[doc(hidden)]
pub struct FieldQuestions<'a> {
    security: &'a Security,
    items: Vec<Item<'a>>,
    places: Vec<Place>,
}

impl<'a> FieldQuestions<'a> {
    pub(super) fn new(security: &'a Security) -> Self {
        Self {
            security,
            items: Vec::new(),
            places: Vec::new(),
        }
    }

    /// All of a subject's attributes are added in a row, so several fields share one question.
    pub fn add<S: Any + Send + Sync>(&mut self, subject: &'a S, attribute: &'static str) {
        let new = place(subject, attribute);
        let mut of_this_subject = self
            .places
            .iter()
            .rev()
            .take_while(|it| (it.0, it.1) == (new.0, new.1));
        if !of_this_subject.any(|it| *it == new) {
            self.places.push(new);
            self.items
                .push((Question::new::<S>(self.security, attribute), subject));
        }
    }

    /// Each verdict is a grant or a denial.
    pub(super) async fn verdicts(self, call: Call) -> Result<Vec<(Place, Verdict)>, AccessDenied> {
        let all = verdicts(call, &self.items, OnFailure::Stop).await;
        let all = all.map_err(|(question, refusal)| AccessDenied::of(refusal, &question))?;
        Ok(self.places.into_iter().zip(all).collect())
    }
}

#[derive(Debug)]
#[doc(hidden)]
pub struct FieldAnswers(HashSet<Place>);

impl FieldAnswers {
    pub fn grant<S: Any>(&self, subject: &S, attribute: &'static str) -> bool {
        self.0.contains(&place(subject, attribute))
    }
}

/// A value without the fields that one user may not read. [`Security::redact`] makes it.
///
/// With feature `serde`, `http` or `minijinja`, it serializes as the value does. It is not a subject
/// and does not give the value back, so that nobody checks or saves the blanks by mistake.
#[derive(Clone, Debug)]
pub struct Redacted<T>(T);

impl<T> Redacted<T> {
    /// The value with its hidden fields blanked, for a compiled template. Do not save it or check
    /// it.
    pub fn as_shown(&self) -> &T {
        &self.0
    }
}

#[cfg(any(feature = "expression", feature = "minijinja", feature = "serde"))]
impl<T: serde::Serialize> serde::Serialize for Redacted<T> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl Security {
    /// Replaces each field that the user may not `read` with its type's default, such as `None`.
    ///
    /// ```standalone_crate
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> Result<(), assize::BoxError> {
    /// use assize::prelude::*;
    ///
    /// #[derive(Subject)]
    /// struct Profile {
    ///     name: String,
    ///     #[subject(read = "ROLE_ADMIN")]
    ///     email: Option<String>,
    /// }
    ///
    /// let guest = Authorizer::builder().build()?.security(Token::anonymous());
    /// let profile = Profile { name: "author".into(), email: Some("author@example.com".into()) };
    /// assert_eq!(guest.redact(profile).await?.as_shown().email, None);
    /// # Ok(()) }
    /// ```
    ///
    /// Guarded values inside the value are redacted too. For a list, pass the `Vec`: the loads and
    /// the queries of all its items are merged. Every voter sees the values as they were before.
    ///
    /// This does not check that the user may see the value at all, and so does not count as a
    /// handler's check.
    ///
    /// # Errors
    ///
    /// It fails if one of the checks fails, so an outage never looks like an empty field.
    pub async fn redact<T: Redact>(&self, mut value: T) -> Result<Redacted<T>, AccessDenied> {
        let unnoted = self.noting_checks_in(None);
        let mut questions = FieldQuestions::new(&unnoted);
        value.__ask(&mut questions);
        let verdicts = questions
            .verdicts(Call::of_list(&unnoted))
            .await?
            .into_iter();
        let granted = verdicts.filter(|(_, verdict)| matches!(verdict, Verdict::Granted));
        value.__hide(&FieldAnswers(granted.map(|(place, _)| place).collect()));
        Ok(Redacted(value))
    }
}
