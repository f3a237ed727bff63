use std::any::Any;
use std::fmt;
use std::sync::OnceLock;

use super::{Call, Findings, Question, Verdict};
use crate::authorization::failure::{Failure, FailureKind, MAX_DEPTH};
use crate::authorization::load::Loads;
use crate::authorization::topic::Topic;
use crate::authorization::verdict::{Denial, Proofs, REMEMBERED};
use crate::authorization::{
    AttributeFor, BatchLoader, Decision, LoadError, Rule, Security, Subject, Vote,
};
use crate::identity::Token;
use crate::name::Attribute;

/// What a voter can read and ask while it votes.
///
/// A voter's method gets one by taking `&Context` as its last parameter. A question that it asks
/// through the context is a *nested check*. Here, a comment can be edited by a moderator, and by
/// whoever can edit its post.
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
/// #[derive(Subject)]
/// struct Comment {
///     post: Post,
/// }
///
/// #[voter(attrs = ["EDIT"], subject = Comment)]
/// struct CommentVoter;
///
/// impl CommentVoter {
///     fn can_edit(&self, _user: &Account, comment: &Comment, cx: &Context) -> bool {
///         cx.has_role("ROLE_MODERATOR") || cx.is_granted("EDIT", &comment.post)
///     }
/// }
///
/// let authorizer = Authorizer::builder().build()?;
/// let security = authorizer.security(Token::authenticated(Account { name: "author".into() }));
/// let comment_on = |author: &str| Comment { post: Post { author: author.into() } };
/// assert!(security.is_granted("EDIT", &comment_on("author")));
/// assert!(!security.is_granted("EDIT", &comment_on("admin")));
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// A nested check is about the same user, and asks all the voters of its question, including
/// vetoes. Checks may be nested 32 deep. A voter that denies without a reason of its own gets the
/// first reason of its nested checks.
///
/// If a nested check fails or has no voter, or if a [`load`](Self::load) fails, the outer question
/// is refused whatever the voter goes on to return. So a misspelling in
/// `!cx.is_granted("BANNED", &())` cannot let anyone in.
pub struct Context<'a> {
    pub(crate) question: &'a Question<'a>,
    pub(crate) findings: &'a Findings,
    /// `None` in a synchronous method, which cannot yield to the next item of a list.
    call: Option<&'a Call>,
}

impl<'a> Context<'a> {
    #[inline(always)]
    pub(crate) fn new(question: &'a Question<'a>, findings: &'a Findings) -> Self {
        Self {
            question,
            findings,
            call: None,
        }
    }

    pub(crate) fn within(
        question: &'a Question<'a>,
        findings: &'a Findings,
        call: &'a Call,
    ) -> Self {
        Self {
            question,
            findings,
            call: Some(call),
        }
    }

    #[inline(always)]
    pub(crate) fn security(&self) -> &'a Security {
        self.question.security
    }

    /// Who is asking.
    #[inline]
    pub fn token(&self) -> &'a Token {
        self.security().token()
    }

    /// A fact put on the token with [`Token::with`].
    #[inline]
    pub fn get<T: Any>(&self) -> Option<&'a T> {
        self.token().get()
    }

    /// Whether the user holds `role`, directly or through the hierarchy. No voter is asked.
    #[inline(always)]
    #[must_use]
    pub fn has_role(&self, role: impl Attribute) -> bool {
        self.security().has_role(role)
    }

    /// Returns the value that `loader` has for `key`, or `None` if it has none. When a list is
    /// checked, the loads of all its items are merged into few calls of the loader. [`BatchLoader`]
    /// has an example, and says how long answers are remembered.
    ///
    /// Do not hold a lock or a connection across this call, because the next item of the list may
    /// need it.
    ///
    /// # Errors
    ///
    /// It fails if the loader does, or if an earlier load or nested check of this vote has failed.
    /// The question is then refused, even if the voter ignores the error and grants.
    pub async fn load<L: BatchLoader + ?Sized>(
        &self,
        loader: &L,
        key: L::Key,
    ) -> Result<Option<L::Value>, LoadError> {
        if let Some(failure) = self.findings.failure() {
            return Err(LoadError(failure.clone()));
        }
        let (security, alone) = (self.security(), OnceLock::<Box<Loads>>::new());
        let loads = self
            .call
            .map_or_else(|| &**alone.get_or_init(Box::default), |call| &call.loads);
        let known = (
            &security.frozen().extents,
            security.token(),
            security.memory(),
        );
        let answer = loads.load(loader, key, known).await;
        answer
            .inspect_err(|failure| self.fail(failure.clone()))
            .map_err(LoadError)
    }

    /// Asks another question about the same user.
    #[must_use]
    pub fn is_granted<S>(&self, attribute: impl AttributeFor<S::Target>, subject: &S) -> bool
    where
        S: Subject + ?Sized,
    {
        self.vote(attribute, subject).is_grant()
    }

    /// Like [`is_granted`](Self::is_granted), but it can also ask async voters.
    #[must_use]
    pub async fn is_granted_async<S>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
        subject: &S,
    ) -> bool
    where
        S: Subject<Target: Send + Sync> + ?Sized,
    {
        self.vote_async(attribute, subject).await.is_grant()
    }

    /// Asks another question, and returns the answer as a [`Vote`] that the voter can give as its
    /// own. A denial keeps its reason.
    pub fn vote<S>(&self, attribute: impl AttributeFor<S::Target>, subject: &S) -> Vote
    where
        S: Subject + ?Sized,
    {
        self.ask(
            &self
                .question
                .nested::<S::Target>(self.security(), attribute.text()),
            subject.target(),
        )
    }

    /// Like [`vote`](Self::vote), but it can also ask async voters.
    pub fn vote_async<S>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
        subject: &S,
    ) -> impl Future<Output = Vote> + Send
    where
        S: Subject<Target: Send + Sync> + ?Sized,
    {
        let subject = subject.target();
        async move {
            self.ask_async(self.security(), attribute.text(), subject)
                .await
        }
    }

    /// Like [`vote`](Self::vote), but asks about another user, such as `Token::offline(recipient)`.
    /// The voters see the facts of that token, and none of this one's. Carry over each fact that
    /// a veto must see with [`Token::with_fact_of`].
    pub fn vote_as<S>(
        &self,
        token: Token,
        attribute: impl AttributeFor<S::Target>,
        subject: &S,
    ) -> Vote
    where
        S: Subject + ?Sized,
    {
        let other = self.security().for_another(token);
        self.ask(
            &self.question.nested::<S::Target>(&other, attribute.text()),
            subject.target(),
        )
    }

    /// Like [`vote_as`](Self::vote_as), but it can also ask async voters.
    pub fn vote_as_async<S>(
        &self,
        token: Token,
        attribute: impl AttributeFor<S::Target> + Send,
        subject: &S,
    ) -> impl Future<Output = Vote> + Send
    where
        S: Subject<Target: Send + Sync> + ?Sized,
    {
        let (other, subject) = (self.security().for_another(token), subject.target());
        async move { self.ask_async(&other, attribute.text(), subject).await }
    }

    /// Returns a [`Rule`] that holds for the subjects of type `S` on which `attribute` is granted.
    /// It counts every voter, including vetoes. [`Rule::parent`] has an example.
    ///
    /// The check fails if one of those voters needs to see the subject.
    pub fn rule<S: Subject>(&self, attribute: impl AttributeFor<S::Target>) -> Rule<S::Target> {
        let question = self
            .question
            .nested::<S::Target>(self.security(), attribute.text());
        if !self.may_ask(&question) {
            return Rule::when(false);
        }
        self.accept_rule(&question, question.rule())
    }

    /// Like [`rule`](Self::rule), but it can also ask async voters.
    pub async fn rule_async<S: Subject>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
    ) -> Rule<S::Target> {
        let question = self
            .question
            .nested::<S::Target>(self.security(), attribute.text());
        if !self.may_ask(&question) {
            return Rule::when(false);
        }
        let alone = Call::default();
        self.accept_rule(
            &question,
            question.rule_async(self.call.unwrap_or(&alone)).await,
        )
    }

    fn ask(&self, question: &Question<'_>, subject: &dyn Any) -> Vote {
        if !self.may_ask(question) {
            return Vote::deny();
        }
        let verdict = match self.question.nested_log {
            None => question.verdict(subject),
            Some(_) => self.log(question, question.decide(subject)),
        };
        self.accept(question, verdict)
    }

    async fn ask_async<S: Any + Send + Sync>(
        &self,
        security: &Security,
        attribute: &str,
        subject: &S,
    ) -> Vote {
        let question = self.question.nested::<S>(security, attribute);
        if !self.may_ask(&question) {
            return Vote::deny();
        }
        let verdict = match self.question.nested_log {
            None => question.verdict_async(subject, self.call).wait().await,
            Some(_) => Box::pin(self.explain(&question, subject)).await,
        };
        self.accept(&question, verdict)
    }

    async fn explain(&self, question: &Question<'_>, subject: &(dyn Any + Send + Sync)) -> Verdict {
        let alone = Call::default();
        self.log(
            question,
            question
                .decide_async(subject, self.call.unwrap_or(&alone))
                .await,
        )
    }

    /// Records that, if this vote denies, a full login might have changed it.
    pub(crate) fn note_need_of_a_full_login(&self) {
        self.findings.note_denial(&Denial {
            reason: None,
            lacks: Proofs::FULL_LOGIN,
        });
    }

    /// Nothing is asked after a failure: a voter that recursed twice at each level would otherwise
    /// make 2^32 checks before giving up.
    fn may_ask(&self, question: &Question<'_>) -> bool {
        if question.depth > MAX_DEPTH {
            let topic = Topic(question.attribute, question.subject_type).to_string();
            self.fail(FailureKind::TooDeep { topic }.into());
        }
        self.findings.failure().is_none()
    }

    fn log(
        &self,
        question: &Question<'_>,
        (verdict, mut decision): (Verdict, Decision),
    ) -> Verdict {
        if !question.security.is_same_as(self.security()) {
            decision.name_the_user(question.security.token());
        }
        if let Some(log) = self.question.nested_log {
            log.push(decision);
        }
        verdict
    }

    fn accept(&self, question: &Question<'_>, verdict: Verdict) -> Vote {
        match verdict {
            Verdict::Granted => {
                if question.attribute == REMEMBERED && question.security.is_same_as(self.security())
                {
                    self.note_need_of_a_full_login();
                }
                return Vote::grant();
            }
            Verdict::Denied(denial) if question.security.is_same_as(self.security()) => {
                self.findings.note_denial(&denial);
                return Vote::denying(denial);
            }
            // A new login of this user cannot supply what another user lacks.
            Verdict::Denied(denial) => {
                return Vote {
                    reason: denial.reason,
                    ..Vote::deny()
                };
            }
            Verdict::NoVoter => {
                let explanation = question.why_unhandled();
                self.fail(FailureKind::NestedUnhandled { explanation }.into());
            }
            Verdict::Failed(failure) => self.fail(failure),
        }
        Vote::deny()
    }

    fn accept_rule<S>(&self, question: &Question<'_>, rule: Result<Rule<S>, Verdict>) -> Rule<S> {
        rule.unwrap_or_else(|refusal| Rule::when(self.accept(question, refusal).is_grant()))
    }

    fn fail(&self, failure: Failure) {
        self.findings.note_failure(failure);
    }
}

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context")
            .field("token", self.token())
            .finish_non_exhaustive()
    }
}
