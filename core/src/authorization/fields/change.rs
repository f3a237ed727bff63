//! Checks that a user may turn one value into another.

use std::any::Any;

use super::redact::FieldQuestions;
use crate::authorization::engine::{Call, Question, Verdict};
use crate::authorization::reason::Reason;
use crate::authorization::topic::Topic;
use crate::authorization::verdict::Denial;
use crate::authorization::{AccessDenied, AttributeFor, Decision, Security, Subject};

/// A subject that [`Security::check_change`] takes. You cannot implement this trait.
///
/// [`#[derive(Subject)]`](derive@crate::Subject#guarded-fields) implements it for a struct with
/// guarded fields, if those are `Clone` and `PartialEq`, and no field holds another guarded value.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no guarded fields",
    note = "put `#[subject(write = \"...\")]` on a field, or `#[subject(guarded)]` on the struct"
)]
pub trait Changeable: Subject<Target = Self> + Any + Send + Sync + Sized {
    #[doc(hidden)]
    const __FIELDS: &'static [GuardedField<Self>];
}

/// A field that has `read`, `write` or `key`.
#[expect(missing_debug_implementations, reason = "not public API")]
#[doc(hidden)]
pub struct GuardedField<S> {
    pub name: &'static str,
    pub read: Option<fn() -> &'static str>,
    pub write: Option<fn() -> &'static str>,
    pub is_key: bool,
    pub is_same: fn(&S, &S) -> bool,
    /// Whether the field holds the default that `redact` leaves in a hidden field. `None` if the
    /// type's default differs each time.
    pub is_blank: fn(&S) -> Option<bool>,
    /// Copies the field from the second value to the first.
    pub copy: fn(&mut S, &S),
}

/// Why a field's new value is refused.
enum Refusal {
    /// The voters denied this `write` attribute.
    Denied(&'static str, Verdict),
    /// Refused whatever the voters would say. In the message, this text follows the field's name.
    Because(&'static str),
}

impl<S> GuardedField<S> {
    fn takes_the_new_value(
        &self,
        (old, new): (&S, &S),
        verdict_on: impl Fn(&'static str) -> Verdict,
    ) -> Result<bool, Refusal> {
        let is_denied =
            |attribute: fn() -> &'static str| !matches!(verdict_on(attribute()), Verdict::Granted);
        if self.read.is_some_and(is_denied) {
            if self.write.is_none_or(is_denied) {
                return Ok(false);
            }
            // The client was shown a blank, so sending one back does not ask to erase the field.
            return (self.is_blank)(new).map(|is_blank| !is_blank).ok_or(Refusal::Because(
                "has a default that differs each time, so a blank cannot be told from a new value; make it an `Option`",
            ));
        }
        let refusal = match self.write {
            Some(write) if is_denied(write) => Refusal::Denied(write(), verdict_on(write())),
            None if self.is_key => {
                Refusal::Because("is part of the key, so the change would overwrite another row")
            }
            _ => return Ok(true),
        };
        // Values that `==` calls equal may still differ, so the old one is kept.
        (self.is_same)(old, new).then_some(false).ok_or(refusal)
    }
}

/// Whether `value` is the type's default. `None` if the default differs each time.
pub fn is_default<T: Default + PartialEq>(value: &T) -> Option<bool> {
    let default = T::default();
    (default == T::default()).then(|| *value == default)
}

/// No voter has cast this denial, so the observers must be told of it here.
fn refuse<S: Any>(security: &Security, attribute: &str, why: String) -> AccessDenied {
    let question = Question::new::<S>(security, attribute);
    let verdict = Verdict::Denied(Denial {
        reason: Some(Reason::Text(why.into())),
        ..Denial::PLAIN
    });
    let topic = Topic(attribute, question.subject_type);
    security.announce(&Decision::new(
        topic,
        verdict.clone(),
        Vec::new(),
        String::new,
    ));
    AccessDenied::of(verdict, &question)
}

/// `new_call` starts each round of questions.
pub(crate) async fn check_change<S: Changeable>(
    security: &Security,
    attribute: &str,
    (old, mut new): (&S, S),
    new_call: impl Fn(&Security) -> Call,
) -> Result<S, AccessDenied> {
    // The handler has made its check only once the whole change is granted.
    let unnoted = security.noting_checks_in(None);
    let question = Question::new::<S>(&unnoted, attribute);
    let verdict = question
        .verdict_async(old, Some(&new_call(&unnoted)))
        .wait()
        .await;
    AccessDenied::unless_granted(verdict, &question, None)?;

    let mut questions = FieldQuestions::new(&unnoted);
    for field in S::__FIELDS {
        // Which questions are asked must not show whether a guess at a hidden field was right.
        let may_differ = field.read.is_some() || !(field.is_same)(old, &new);
        let asked = field
            .read
            .into_iter()
            .chain(field.write.filter(|_| may_differ));
        asked.for_each(|attribute| questions.add(old, attribute()));
    }
    let verdicts = questions.verdicts(new_call(&unnoted)).await?;
    let verdict_on = |attribute| {
        let found = verdicts.iter().find(|((.., asked), _)| *asked == attribute);
        found.map_or(false.into(), |(_, verdict)| verdict.clone())
    };
    for field in S::__FIELDS {
        match field.takes_the_new_value((old, &new), verdict_on) {
            Ok(true) => {}
            Ok(false) => (field.copy)(&mut new, old),
            Err(Refusal::Denied(write, denial)) => {
                return Err(AccessDenied::of(
                    denial,
                    &Question::new::<S>(security, write),
                ));
            }
            Err(Refusal::Because(why)) => {
                return Err(refuse::<S>(
                    security,
                    attribute,
                    format!("`{}` {why}", field.name),
                ));
            }
        }
    }
    let verdict = question
        .verdict_async(&new, Some(&new_call(&unnoted)))
        .wait()
        .await;
    AccessDenied::unless_granted(verdict, &question, None)?;
    security.note_a_check(Some(attribute));
    Ok(new)
}

impl Security {
    /// Checks that the user may change `old` into `new`, and returns the value to save.
    ///
    /// ```standalone_crate
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> Result<(), assize::BoxError> {
    /// use assize::prelude::*;
    ///
    /// #[derive(Subject)]
    /// struct Page {
    ///     text: String,
    ///     #[subject(write = "ROLE_ADMIN")]
    ///     is_pinned: bool,
    /// }
    ///
    /// let guest = Authorizer::builder().build()?.security(Token::anonymous());
    /// let page = |text: &str, is_pinned| Page { text: text.into(), is_pinned };
    /// let old = page("Draft", false);
    /// assert_eq!(guest.check_change("PUBLIC_ACCESS", &old, page("Final", false)).await?.text, "Final");
    /// assert!(guest.check_change("PUBLIC_ACCESS", &old, page("Final", true)).await.is_err());
    /// # Ok(()) }
    /// ```
    ///
    /// `attribute` must be granted on `old`, and on the value to save. Each field that differs needs
    /// its `write` on `old`. A `#[subject(key)]` field without a `write` must not differ, and nor must
    /// the `#[user(identifier)]` of a struct that marks no key.
    ///
    /// A field that the user may not `read` keeps its old value and is not compared, so nobody can
    /// confirm a guess at it. If its `write` is granted, it takes any new value but an empty text and
    /// the blank that [`redact`](Self::redact) would have shown.
    pub async fn check_change<S: Changeable>(
        &self,
        attribute: impl AttributeFor<S> + Send,
        old: &S,
        new: S,
    ) -> Result<S, AccessDenied> {
        check_change(self, attribute.text(), (old, new), Call::of_list).await
    }
}
