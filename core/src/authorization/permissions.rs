//! Everything that a user may do with one subject, for a front end that shows or hides buttons.

use std::any::TypeId;
use std::fmt;
use std::sync::Arc;

use super::engine::{Call, Item, Named, OnFailure, Question, Verdict, verdicts};
use super::{AccessDenied, Security, Subject};

/// What one user may do with one subject, for a front end that shows or hides buttons.
///
/// ```
/// use assize::prelude::*;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] name: String }
/// # #[derive(Subject)]
/// # struct Post { author: String }
///
/// #[voter(attrs = ["VIEW", "EDIT"], subject = Post)]
/// struct PostVoter;
/// # impl PostVoter {
/// #     fn can_view(&self, _: Option<&Account>) -> bool { true }
/// #     fn can_edit(&self, user: &Account, post: &Post) -> bool { user.name == post.author }
/// # }
///
/// let guest = Authorizer::builder().build()?.security(Token::anonymous());
/// let permissions = guest.permissions(&Post { author: "author".into() })?;
/// assert_eq!(Vec::from_iter(permissions.iter()), [("EDIT", false), ("VIEW", true)]);
/// assert_eq!(permissions.get(PostVoter::VIEW), Some(true));
/// assert_eq!((permissions.get("EDIT"), permissions.get("EDTI")), (Some(false), None));
/// # Ok::<(), assize::BoxError>(())
/// ```
///
/// With feature `serde`, it serializes as an object such as `{"EDIT": false, "VIEW": true}`. Hiding
/// a button protects nothing, so the route behind it still needs its guard.
#[derive(Clone, PartialEq, Eq)]
pub struct Permissions {
    names: Arc<[String]>,
    granted: Vec<bool>,
}

impl Permissions {
    /// The verdict on one attribute. `None` if no voter lists it for this type, as when it is
    /// misspelt.
    pub fn get(&self, attribute: impl Named) -> Option<bool> {
        let found = self.iter().find(|(name, _)| *name == attribute.text());
        found.map(|(_, is_granted)| is_granted)
    }

    /// Each attribute with its verdict, sorted by name.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, bool)> {
        self.names
            .iter()
            .map(String::as_str)
            .zip(self.granted.iter().copied())
    }
}

impl fmt::Debug for Permissions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Permissions {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

impl Security {
    /// Checks every attribute that a voter lists for this type of subject. [`Permissions`] has an
    /// example.
    ///
    /// The attributes of `prefix`, `any` and `fallback` voters are left out, because they are not
    /// listed. So are those that only a veto lists, because a veto grants nothing.
    ///
    /// # Errors
    ///
    /// It fails if one of the checks fails.
    pub fn permissions<S: Subject + ?Sized>(
        &self,
        subject: &S,
    ) -> Result<Permissions, AccessDenied> {
        let names = self.frozen().table.listed_for(TypeId::of::<S::Target>());
        let granted = names.iter().map(|name| {
            let question = Question::new::<S::Target>(self, name);
            AccessDenied::unless_answered(question.verdict(subject.target()), &question)
        });
        Ok(Permissions {
            granted: granted.collect::<Result<_, _>>()?,
            names,
        })
    }

    /// Like [`permissions`](Self::permissions), but it can also ask async voters.
    pub fn permissions_async<S>(
        &self,
        subject: &S,
    ) -> impl Future<Output = Result<Permissions, AccessDenied>> + Send
    where
        S: Subject<Target: Send + Sync> + ?Sized,
    {
        let subject = subject.target();
        async move {
            let (names, granted) = self.ask_all(vec![subject]).await?;
            Ok(Permissions { names, granted })
        }
    }

    /// Returns the permissions for each item, in order. It can ask async voters, and the
    /// [loads](crate::BatchLoader) of all items are merged.
    pub fn permissions_of_each<S>(
        &self,
        items: &[S],
    ) -> impl Future<Output = Result<Vec<Permissions>, AccessDenied>> + Send
    where
        S: Subject<Target: Send + Sync>,
    {
        let subjects = Vec::from_iter(items.iter().map(S::target));
        async move {
            let count = subjects.len();
            let (names, granted) = self.ask_all(subjects).await?;
            let mut granted = granted.into_iter();
            let each = |_| Permissions {
                granted: granted.by_ref().take(names.len()).collect(),
                names: Arc::clone(&names),
            };
            Ok((0..count).map(each).collect())
        }
    }

    /// Returns the attributes listed for `S`, and a flat list of verdicts: all those of the first
    /// subject, then those of the second, and so on.
    async fn ask_all<S>(
        &self,
        subjects: Vec<&S>,
    ) -> Result<(Arc<[String]>, Vec<bool>), AccessDenied>
    where
        S: std::any::Any + Send + Sync,
    {
        let names = self.frozen().table.listed_for(TypeId::of::<S>());
        self.note_a_check(None);
        let mut asked: Vec<Item<'_>> = Vec::new();
        for subject in subjects {
            asked.extend(
                names
                    .iter()
                    .map(|name| (Question::new::<S>(self, name), subject as _)),
            );
        }
        let all = verdicts(Call::of_list(self), &asked, OnFailure::Stop).await;
        let all = all.map_err(|(question, refusal)| AccessDenied::of(refusal, &question))?;
        Ok((
            Arc::clone(&names),
            all.iter()
                .map(|verdict| matches!(verdict, Verdict::Granted))
                .collect(),
        ))
    }
}
