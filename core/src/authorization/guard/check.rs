//! What a guarded function does before its body.

use std::any::Any;

use super::Source;
use super::entered::{Entered, enter, warn_of_another_user};
use crate::authorization::engine::{Asked, Call, Denial, Progress, Question, Verdict};
use crate::authorization::engine::{current_deferred, with_current};
use crate::authorization::failure::{Failure, FailureKind};
use crate::authorization::guard_site::{Combine, GuardSite};
use crate::authorization::verdict::Proofs;
use crate::authorization::{AccessDenied, Security};
use crate::name::SubjectType;

#[diagnostic::on_unimplemented(
    message = "a guarded function cannot return `{Self}`, which has no room for a refusal",
    label = "the return type of the guarded function",
    note = "return `Result<T, AccessDenied>`, or `Result<T, E>` with `impl From<AccessDenied> for E`",
    note = "inside a guarded `impl` or `mod`, leave a function such as `new` out with `#[is_granted(skip)]`",
    note = "with feature `axum`, a handler may also return `impl IntoResponse`, `Response`, or a `Result` whose error is a `StatusCode` or a `(StatusCode, String)`"
)]
pub trait Refusal {
    fn refuse(denied: AccessDenied) -> Self;
}

#[diagnostic::do_not_recommend]
impl<T, E: From<AccessDenied>> Refusal for Result<T, E> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn refuse(denied: AccessDenied) -> Self {
        Err(denied.into())
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
#[doc(hidden)]
pub fn refuse<R: Refusal>(denied: AccessDenied) -> R {
    R::refuse(denied)
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn with<R>(source: Source<'_>, read: impl FnOnce(&Security) -> R) -> Option<R> {
    match source {
        Source::Ambient => with_current(read),
        Source::Given(security) => Some(read(security)),
        Source::Unclear => None,
    }
}

/// A guard's subject in a form that is the same for all types, so that guards share their code.
type Erased<'a, T> = (&'static SubjectType, &'a T);

#[cfg_attr(not(debug_assertions), inline(always))]
#[doc(hidden)]
pub fn erase<S: Any>(subject: &S) -> Erased<'_, dyn Any> {
    (const { SubjectType::of::<S>() }, subject)
}

#[cfg_attr(not(debug_assertions), inline(always))]
#[doc(hidden)]
pub fn erase_shared<S: Any + Send + Sync>(subject: &S) -> Erased<'_, dyn Any + Send + Sync> {
    (const { SubjectType::of::<S>() }, subject)
}

#[cfg_attr(not(debug_assertions), inline(always))]
#[doc(hidden)]
pub fn check(
    site: &'static GuardSite,
    source: Source<'_>,
    subject: Erased<'_, dyn Any>,
    attributes: &[Asked<'_>],
) -> Result<(), AccessDenied> {
    with(source, |security| {
        check_now(site, security, subject, attributes)
    })
    .unwrap_or_else(|| Err(no_security(Some(site), source)))
}

/// [`check`] and [`enter`] for one attribute. The fast path is never taken in another user's scope,
/// so it has nothing to enter.
#[cfg_attr(not(debug_assertions), inline(always))]
#[doc(hidden)]
pub fn check_one(
    site: &'static GuardSite,
    source: Source<'_>,
    subject: Erased<'_, dyn Any>,
    [attribute]: &[Asked<'_>; 1],
) -> Result<Entered, AccessDenied> {
    #[inline(never)]
    fn finish_and_enter(
        site: &'static GuardSite,
        question: &Question<'_>,
        progress: Progress<'_>,
        subject: &dyn Any,
    ) -> Result<Entered, AccessDenied> {
        finish(site, question, progress, subject)?;
        Ok(enter(site, Source::Given(question.security)))
    }
    with(
        source,
        #[cfg_attr(not(debug_assertions), inline(always))]
        |security| {
            if let Source::Ambient = source {
                warn_of_another_user(site, security);
            }
            attribute.begin(
                security,
                subject,
                #[cfg_attr(not(debug_assertions), inline(always))]
                |is_granted| plain(site, security, is_granted).map(|()| Entered::NOTHING),
                |question, progress| finish_and_enter(site, question, progress, subject.1),
            )
        },
    )
    .unwrap_or_else(|| Err(no_security(Some(site), source)))
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn check_now(
    site: &'static GuardSite,
    security: &Security,
    (subject_type, subject): Erased<'_, dyn Any>,
    attributes: &[Asked<'_>],
) -> Result<(), AccessDenied> {
    if let [attribute] = *attributes {
        return attribute.begin(
            security,
            (subject_type, subject),
            |is_granted| plain(site, security, is_granted),
            |question, progress| finish(site, question, progress, subject),
        );
    }
    let mut members = Members::new(site);
    for attribute in attributes {
        let question = Question::about(security, attribute.name, subject_type);
        members.add(question, question.verdict(subject))?;
    }
    members.finish()
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn plain(
    site: &'static GuardSite,
    security: &Security,
    is_granted: bool,
) -> Result<(), AccessDenied> {
    if is_granted {
        Ok(())
    } else {
        Err(AccessDenied::by_guard(site, security.token()))
    }
}

#[inline(never)]
fn finish(
    site: &'static GuardSite,
    question: &Question<'_>,
    progress: Progress<'_>,
    subject: &dyn Any,
) -> Result<(), AccessDenied> {
    AccessDenied::unless_granted(question.finish(progress, subject), question, Some(site))
}

#[cfg_attr(not(debug_assertions), inline(always))]
#[doc(hidden)]
pub async fn check_async<const N: usize>(
    site: &'static GuardSite,
    source: Source<'_>,
    (subject_type, subject): Erased<'_, dyn Any + Send + Sync>,
    attributes: [Asked<'_>; N],
) -> Result<(), AccessDenied> {
    // The `Security` is cloned only if it must outlive an await.
    let start = with(source, |security| {
        if let [attribute] = *attributes.as_slice() {
            return attribute.begin(
                security,
                (subject_type, subject),
                |is_granted| Ok(plain(site, security, is_granted)),
                |question, progress| {
                    if progress.is_unasked() && question.needs_async() {
                        Err(security.clone())
                    } else {
                        Ok(finish(site, question, progress, subject))
                    }
                },
            );
        }
        if attributes
            .iter()
            .any(|attribute| Question::about(security, attribute.name, subject_type).needs_async())
        {
            Err(security.clone())
        } else {
            Ok(check_now(
                site,
                security,
                (subject_type, subject),
                &attributes,
            ))
        }
    });
    let security = match start {
        None => None,
        Some(Ok(result)) => return result,
        Some(Err(security)) => Some(security),
    };
    Box::pin(async {
        let security = match security {
            Some(security) => security,
            None => load_deferred(Some(site), source).await?,
        };
        let (call, mut members) = (Call::default(), Members::new(site));
        for attribute in attributes {
            let question = Question::about(&security, attribute.name, subject_type);
            members.add(
                question,
                question.verdict_async(subject, Some(&call)).wait().await,
            )?;
        }
        members.finish()
    })
    .await
}

/// For a guard with an `expr`, which `expression::guard` checks.
#[cfg(feature = "expression")]
impl Source<'_> {
    pub(crate) fn security(self, site: &'static GuardSite) -> Result<Security, AccessDenied> {
        with(self, Security::clone).ok_or_else(|| no_security(Some(site), self))
    }

    pub(crate) async fn load(self, site: &'static GuardSite) -> Result<Security, AccessDenied> {
        match with(self, Security::clone) {
            Some(security) => Ok(security),
            None => load_deferred(Some(site), self).await,
        }
    }
}

#[cfg(feature = "expression")]
impl GuardSite {
    pub(crate) fn bad_expression(&'static self, fault: String) -> AccessDenied {
        fail(Some(self), FailureKind::BadExpression(fault))
    }
}

pub(super) async fn load_deferred(
    site: Option<&'static GuardSite>,
    source: Source<'_>,
) -> Result<Security, AccessDenied> {
    let deferred = current_deferred().filter(|_| matches!(source, Source::Ambient));
    let deferred = deferred.ok_or_else(|| no_security(site, source))?;
    deferred
        .load()
        .await
        .map_err(|error| fail(site, FailureKind::NotLoaded(error)))
}

#[cold]
fn no_security(site: Option<&'static GuardSite>, source: Source<'_>) -> AccessDenied {
    let kind = match (source, current_deferred()) {
        (Source::Unclear, _) => FailureKind::UnclearSecurity,
        (_, Some(_)) => FailureKind::StillDeferred,
        (_, None) => FailureKind::NoSecurity,
    };
    fail(site, kind)
}

fn fail(site: Option<&'static GuardSite>, kind: FailureKind) -> AccessDenied {
    let failure = Failure::from(kind);
    failure.log();
    AccessDenied::failed(failure, site)
}

/// Combines the members of `any(...)` or `all(...)`.
///
/// `any` goes on after a grant, so that a member that fails refuses the whole wherever it stands.
struct Members<'a> {
    site: &'static GuardSite,
    has_grant: bool,
    /// The first question that was denied, with what all the denials said.
    denied: Option<(Question<'a>, Denial)>,
}

impl<'a> Members<'a> {
    fn new(site: &'static GuardSite) -> Self {
        Self {
            site,
            has_grant: false,
            denied: None,
        }
    }

    fn add(&mut self, question: Question<'a>, verdict: Verdict) -> Result<(), AccessDenied> {
        match verdict {
            Verdict::Granted => self.has_grant = true,
            Verdict::Denied(denial) if self.site.combine == Combine::Any => {
                let (_, all) = self.denied.get_or_insert((question, Denial::PLAIN));
                all.add(denial);
            }
            // A new login could satisfy this member. Go on, because a later member's denial may
            // make that login pointless.
            Verdict::Denied(denial) if denial.lacks != Proofs::NONE => {
                let (_, all) = self.denied.get_or_insert((question, Denial::PLAIN));
                all.add(denial);
            }
            refusal => return AccessDenied::unless_granted(refusal, &question, Some(self.site)),
        }
        Ok(())
    }

    fn finish(self) -> Result<(), AccessDenied> {
        match self.denied {
            _ if self.has_grant && self.site.combine == Combine::Any => Ok(()),
            None if self.has_grant => Ok(()),
            Some((question, denial)) => {
                AccessDenied::unless_granted(Verdict::Denied(denial), &question, Some(self.site))
            }
            None => Err(AccessDenied::lacking(self.site.function)),
        }
    }
}
