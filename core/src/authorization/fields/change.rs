//! Checks that a user may turn one value into another.

use std::any::Any;

use super::redact::FieldQuestions;
use crate::authorization::engine::{Question, Verdict};
use crate::authorization::reason::Reason;
use crate::authorization::verdict::Denial;
use crate::authorization::{AccessDenied, AttributeFor, Security, Subject};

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
    /// Whether it holds what `redact` leaves in a hidden field.
    pub is_blank: fn(&S) -> bool,
    /// From the second value to the first.
    pub copy: fn(&mut S, &S),
}

impl<S> GuardedField<S> {
    /// Whether the new value stands. An error is an attribute and its denial.
    fn takes_the_new_value(
        &self,
        (old, new): (&S, &S),
        verdict_on: impl Fn(&'static str) -> Verdict,
    ) -> Result<bool, (Option<&'static str>, Verdict)> {
        let is_denied =
            |attribute: fn() -> &'static str| !matches!(verdict_on(attribute()), Verdict::Granted);
        if self.read.is_some_and(is_denied) {
            // A blank is what the client was shown, and so is no wish to erase the field.
            return Ok(self.write.is_some_and(|it| !is_denied(it)) && !(self.is_blank)(new));
        }
        let refusal = match self.write {
            Some(write) if is_denied(write) => (Some(write()), verdict_on(write())),
            None if self.is_key => (None, self.key_changed()),
            _ => return Ok(true),
        };
        // Values that `==` calls equal may still differ, so the old one is kept.
        (self.is_same)(old, new).then_some(false).ok_or(refusal)
    }

    fn key_changed(&self) -> Verdict {
        let why = format!(
            "`{}` is part of the key, so the change would overwrite another row",
            self.name
        );
        Verdict::Denied(Denial {
            reason: Some(Reason::Text(why.into())),
            ..Denial::PLAIN
        })
    }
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
    /// its `write` on `old`. A `#[subject(key)]` field without a `write` must not differ.
    ///
    /// A field that the user may not `read` keeps its old value and is not compared, so nobody can
    /// confirm a guess at it. If its `write` is granted, it takes any new value but the blank that
    /// [`redact`](Self::redact) would have shown.
    pub async fn check_change<S: Changeable>(
        &self,
        attribute: impl AttributeFor<S> + Send,
        old: &S,
        mut new: S,
    ) -> Result<S, AccessDenied> {
        // The handler has made its check only once the whole change is granted.
        let (unnoted, attribute) = (self.noting_checks_in(None), attribute.text().to_owned());
        unnoted.deny_unless_granted_async(&*attribute, old).await?;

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
        let verdicts = questions.verdicts().await?;
        let verdict_on = |attribute| {
            let found = verdicts.iter().find(|((.., asked), _)| *asked == attribute);
            found.map_or(false.into(), |(_, verdict)| verdict.clone())
        };
        for field in S::__FIELDS {
            match field.takes_the_new_value((old, &new), verdict_on) {
                Ok(true) => {}
                Ok(false) => (field.copy)(&mut new, old),
                Err((of_the_field, denial)) => {
                    let question = Question::new::<S>(self, of_the_field.unwrap_or(&attribute));
                    return Err(AccessDenied::of(denial, &question));
                }
            }
        }
        self.deny_unless_granted_async(&*attribute, &new).await?;
        Ok(new)
    }
}
