//! One answer for a subject that is missing and for one that the user may not see.

use super::access_denied::Grounds;
use super::{AccessDenied, AttributeFor, Filtered, Security, Subject};

impl Security {
    /// Returns the subject if there is one and `attribute` is granted on it. Otherwise the error is
    /// the same in both cases, so nobody can learn from it which subjects exist.
    ///
    /// That error has the [`status`](AccessDenied::status) 404 and no reason, and sends no guest to
    /// log in. It is a 404 in axum and actix-web, `NotFound` in tonic, and `NOT_FOUND` in GraphQL.
    /// A check that fails stays a failure. The time that a check takes is not hidden.
    ///
    /// ```
    /// use assize::prelude::*;
    ///
    /// #[derive(Subject, Debug)]
    /// struct Post { is_public: bool }
    ///
    /// #[voter(attrs = ["VIEW"], subject = Post, unregistered)]
    /// struct PostVoter;
    /// # impl PostVoter {
    /// #     fn can_view(&self, _: Option<&dyn User>, post: &Post) -> bool { post.is_public }
    /// # }
    ///
    /// let guest = Authorizer::manual().voter(PostVoter).build()?.security(Token::anonymous());
    /// assert!(guest.hide_unless_granted("VIEW", Some(Post { is_public: true })).is_ok());
    /// for post in [Some(Post { is_public: false }), None] {
    ///     assert_eq!(guest.hide_unless_granted("VIEW", post).unwrap_err().status(), Some(404));
    /// }
    /// # Ok::<(), assize::BuildError>(())
    /// ```
    pub fn hide_unless_granted<S: Subject>(
        &self,
        attribute: impl AttributeFor<S::Target>,
        subject: Option<S>,
    ) -> Result<S, AccessDenied> {
        // As for an empty list, a missing subject counts as checked and shows a wrong attribute.
        first_or_not_found(self.try_filter(attribute, subject)?)
    }

    /// Like [`hide_unless_granted`](Self::hide_unless_granted), but it can also ask async voters.
    pub async fn hide_unless_granted_async<S: Subject<Target: Send + Sync> + Send>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
        subject: Option<S>,
    ) -> Result<S, AccessDenied> {
        first_or_not_found(self.try_filter_async(attribute, subject).await?)
    }
}

fn first_or_not_found<S>(granted: Filtered<S>) -> Result<S, AccessDenied> {
    let not_found = || AccessDenied::detailed(Grounds::NotFound, None);
    granted.into_iter().next().ok_or_else(not_found)
}
