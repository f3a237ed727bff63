use std::ops::Deref;

use super::engine::{Call, Item, OnFailure, Question, Repeated, verdicts};
use super::{AccessDenied, AttributeFor, Cause, Security, Subject};

/// The items of a list on which an attribute is granted. It dereferences to a slice.
///
/// [`Security::try_filter`] and [`Security::filter`] return it.
///
/// ```
/// use assize::prelude::*;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] name: String }
/// # #[derive(Subject)]
/// # struct Post { author: String }
/// # #[voter(attrs = ["EDIT"], subject = Post)]
/// # struct PostVoter;
/// # impl PostVoter {
/// #     fn can_edit(&self, user: &Account, post: &Post) -> bool { user.name == post.author }
/// # }
///
/// // A voter grants "EDIT" on a post to its author.
/// let authorizer = Authorizer::builder().build()?;
/// let security = authorizer.security(Token::authenticated(Account { name: "author".into() }));
/// let posts = ["admin", "author", "reader"].map(|name| Post { author: name.into() });
///
/// let editable = security.try_filter("EDIT", &posts)?;
/// assert_eq!(editable[0].author, "author");
/// assert_eq!((editable.len(), editable.hidden()), (1, 2));
/// # Ok::<(), assize::BoxError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Filtered<T> {
    items: Vec<T>,
    hidden: usize,
    error: Option<AccessDenied>,
}

impl<T> Filtered<T> {
    pub(crate) fn new() -> Self {
        Self {
            items: Vec::new(),
            hidden: 0,
            error: None,
        }
    }

    /// `Ok(false)` is a plain denial.
    pub(crate) fn add(&mut self, item: T, granted: Result<bool, AccessDenied>) {
        match granted {
            Ok(true) => self.items.push(item),
            Ok(false) => self.hidden += 1,
            Err(error) => {
                debug_assert_ne!(error.cause(), Cause::Denied);
                self.hidden += 1;
                self.error.get_or_insert(error);
            }
        }
    }

    fn into_result(mut self) -> Result<Self, AccessDenied> {
        self.error.take().map_or(Ok(self), Err)
    }

    /// The permitted items, in their original order.
    pub fn into_vec(self) -> Vec<T> {
        self.items
    }

    /// How many items were left out.
    pub fn hidden(&self) -> usize {
        self.hidden
    }

    /// The first error, if [`Security::filter`] left out an item because its check failed or had no
    /// voter.
    pub fn error(&self) -> Option<&AccessDenied> {
        self.error.as_ref()
    }
}

impl<T> Deref for Filtered<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.items
    }
}

impl<T> IntoIterator for Filtered<T> {
    type Item = T;
    type IntoIter = std::vec::IntoIter<T>;

    fn into_iter(self) -> Self::IntoIter {
        self.items.into_iter()
    }
}

impl<'a, T> IntoIterator for &'a Filtered<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.items.iter()
    }
}

impl Security {
    /// Returns the items on which `attribute` is granted. [`Filtered`] has an example.
    ///
    /// A voter's method that does not take the subject is called once for the whole list.
    ///
    /// # Errors
    ///
    /// It stops at the first check that fails or that no voter handles, so an outage never looks
    /// like a short list. A misspelt attribute is an error for an empty list too.
    pub fn try_filter<S: Subject>(
        &self,
        attribute: impl AttributeFor<S::Target>,
        items: impl IntoIterator<Item = S>,
    ) -> Result<Filtered<S>, AccessDenied> {
        filter_items(
            Question::new::<S::Target>(self, attribute.text()),
            items,
            OnFailure::Stop,
        )
        .into_result()
    }

    /// Like [`try_filter`](Self::try_filter), but it can also ask async voters. The items are
    /// checked one at a time, and their [loads](crate::BatchLoader) are merged.
    pub fn try_filter_async<S>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
        items: impl IntoIterator<Item = S>,
    ) -> impl Future<Output = Result<Filtered<S>, AccessDenied>> + Send
    where
        S: Subject<Target: Send + Sync> + Send,
    {
        // Collected first, so that the caller's iterator need not be `Send`.
        let items = Vec::from_iter(items);
        async move {
            let filtered = self.filter_collected(attribute, items, OnFailure::Stop);
            filtered.await.into_result()
        }
    }

    /// Like [`try_filter`](Self::try_filter), but an item whose check fails is only hidden, so an
    /// outage looks like a short list unless you read [`Filtered::error`].
    pub fn filter<S: Subject>(
        &self,
        attribute: impl AttributeFor<S::Target>,
        items: impl IntoIterator<Item = S>,
    ) -> Filtered<S> {
        filter_items(
            Question::new::<S::Target>(self, attribute.text()),
            items,
            OnFailure::GoOn,
        )
    }

    /// Like [`filter`](Self::filter), but it can also ask async voters.
    pub fn filter_async<S>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
        items: impl IntoIterator<Item = S>,
    ) -> impl Future<Output = Filtered<S>> + Send
    where
        S: Subject<Target: Send + Sync> + Send,
    {
        self.filter_collected(attribute, Vec::from_iter(items), OnFailure::GoOn)
    }

    async fn filter_collected<S: Subject<Target: Send + Sync> + Send>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
        items: Vec<S>,
        on_failure: OnFailure,
    ) -> Filtered<S> {
        let question = Question::new::<S::Target>(self, attribute.text());
        filter_items_async(question, items, on_failure, Call::of_list(self)).await
    }
}

fn filter_items<S: Subject>(
    question: Question<'_>,
    items: impl IntoIterator<Item = S>,
    on_failure: OnFailure,
) -> Filtered<S> {
    question.security.note_a_check(Some(question.attribute));
    let (mut repeated, mut filtered) = (Repeated::new(question), Filtered::new());
    for item in items {
        let verdict = repeated.verdict(item.target());
        filtered.add(item, AccessDenied::unless_answered(verdict, &question));
        if on_failure == OnFailure::Stop && filtered.error.is_some() {
            break;
        }
    }
    if filtered.is_empty() && filtered.hidden == 0 {
        let refusal = question.refusal_of_every_item_now();
        filtered.error = refusal.map(|refusal| AccessDenied::of(refusal, &question));
    }
    filtered
}

/// `try_filter_async` with a `Call` that the caller has set up, such as for a transaction.
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
pub(crate) async fn try_filter_in_call<S>(
    question: Question<'_>,
    items: Vec<S>,
    call: Call,
) -> Result<Filtered<S>, AccessDenied>
where
    S: Subject<Target: Send + Sync> + Send,
{
    filter_items_async(question, items, OnFailure::Stop, call)
        .await
        .into_result()
}

async fn filter_items_async<S>(
    question: Question<'_>,
    items: Vec<S>,
    on_failure: OnFailure,
    call: Call,
) -> Filtered<S>
where
    S: Subject<Target: Send + Sync> + Send,
{
    if !question.needs_async() {
        return filter_items(question, items, on_failure);
    }
    question.security.note_a_check(Some(question.attribute));
    let asked: Vec<Item<'_>> = items
        .iter()
        .map(|item| (question, item.target() as _))
        .collect();
    let mut filtered = Filtered::new();
    if asked.is_empty() {
        let refusal = Box::pin(question.refusal_of_every_item()).await;
        filtered.error = refusal.map(|refusal| AccessDenied::of(refusal, &question));
    }
    match verdicts(call, &asked, on_failure).await {
        Ok(verdicts) => {
            for (item, verdict) in items.into_iter().zip(verdicts) {
                filtered.add(item, AccessDenied::unless_answered(verdict, &question));
            }
        }
        Err((question, refusal)) => filtered.error = Some(AccessDenied::of(refusal, &question)),
    }
    filtered
}
