use std::any::Any;
use std::fmt;
use std::sync::Arc;

use super::User;

/// How the user proved who they are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Level {
    Anonymous,
    Offline,
    Remembered,
    Full,
}

/// How long ago the user proved who they are.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(crate) enum Recency {
    #[default]
    Old,
    Recent,
    VeryRecent,
}

/// What a login has shown beyond its level.
#[derive(Clone, Copy, Default)]
pub(crate) struct Assurance {
    pub(crate) recency: Recency,
    pub(crate) has_second_factor: bool,
    /// Whether this guest has given a password, and has yet to pass the second factor.
    pub(crate) is_pending: bool,
}

/// A fact with the roles that a login gives the real user, beside their own.
pub(crate) struct AddedRoles(pub(crate) Vec<String>);

/// Who is asking, and how they logged in.
///
/// ```
/// use assize::prelude::*;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] name: String }
///
/// let authorizer = Authorizer::builder().build()?;
///
/// // This user was recognised by a cookie, and has not typed a password in this session.
/// let security = authorizer.security(Token::remembered(Account { name: "reader".into() }));
/// assert!(security.is_granted("IS_AUTHENTICATED", &()));
/// assert!(!security.is_granted("IS_AUTHENTICATED_FULLY", &()));
/// assert_eq!(security.token().user::<Account>().unwrap().name, "reader");
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// A token can also carry *facts*, which are values of your own types for voters to read, such as
/// the current tenant. Add one with [`with`](Self::with).
///
/// The token of a user who is not [enabled](User::is_enabled) is a guest's.
///
/// # Built-in attributes
///
/// Every authorizer answers these attributes from the way in which the token was made.
///
/// | attribute | [`anonymous`](Self::anonymous) | [`offline`](Self::offline) | [`remembered`](Self::remembered) | [`authenticated`](Self::authenticated) |
/// | --- | --- | --- | --- | --- |
/// | `PUBLIC_ACCESS`, `IS_AUTHENTICATED_ANONYMOUSLY` | yes | yes | yes | yes |
/// | `IS_AUTHENTICATED` | no | yes | yes | yes |
/// | `IS_AUTHENTICATED_REMEMBERED` | no | no | yes | yes |
/// | `IS_REMEMBERED` | no | no | yes | no |
/// | `IS_AUTHENTICATED_FULLY` | no | no | no | yes |
///
/// The methods [`impersonate`](Self::impersonate), [`just_proven`](Self::just_proven) and
/// [`with_second_factor`](Self::with_second_factor) add further attributes. An `any` or `prefix` voter
/// cannot grant these in place of the login: its grant counts as an abstention.
#[derive(Clone)]
#[must_use]
pub struct Token {
    user: Option<Arc<dyn User>>,
    impersonator: Option<Arc<dyn User>>,
    level: Level,
    pub(crate) assurance: Assurance,
    facts: Vec<Arc<dyn Any + Send + Sync>>,
}

impl Token {
    pub(crate) fn new(user: Option<Arc<dyn User>>, level: Level) -> Self {
        Self {
            user,
            impersonator: None,
            level,
            assurance: Assurance::default(),
            facts: Vec::new(),
        }
    }

    fn if_enabled(user: Arc<dyn User>, level: Level) -> Self {
        match user.is_enabled() {
            true => Self::new(Some(user), level),
            false => Self::anonymous(),
        }
    }

    /// A guest, who has not logged in.
    pub fn anonymous() -> Self {
        Self::new(None, Level::Anonymous)
    }

    /// A user who has given their credentials, such as a password.
    pub fn authenticated(user: impl User) -> Self {
        Self::if_enabled(Arc::new(user), Level::Full)
    }

    /// A user who was recognised from an earlier visit, as by a remember-me cookie.
    pub fn remembered(user: impl User) -> Self {
        Self::if_enabled(Arc::new(user), Level::Remembered)
    }

    /// A user who is not present. Use it in background jobs, and to ask what another user may do.
    /// It has the user's roles and `IS_AUTHENTICATED`. A [`Requester`](crate::Requester) makes one
    /// that keeps an impersonator.
    pub fn offline(user: impl User) -> Self {
        Self::if_enabled(Arc::new(user), Level::Offline)
    }

    /// Records that the user has given their credentials just now. A fully authenticated token then
    /// has `IS_AUTHENTICATED_RECENTLY` and `IS_AUTHENTICATED_VERY_RECENTLY`, except while it
    /// impersonates someone.
    pub fn just_proven(mut self) -> Self {
        self.assurance.recency = Recency::VeryRecent;
        self
    }

    /// Says that the user has passed a second factor. A fully authenticated token then has
    /// `IS_AUTHENTICATED_2FA`.
    pub fn with_second_factor(mut self) -> Self {
        self.assurance.has_second_factor = true;
        self
    }

    /// Acts as `user`, and keeps this token's facts and the way it logged in. This method checks no
    /// permission.
    ///
    /// The new token has the attribute `IS_IMPERSONATOR`, which is also spelt
    /// `ROLE_PREVIOUS_ADMIN`. Holding a role of that name does not grant it. If you switch a second
    /// time, the first impersonator is kept. A guest stays a guest.
    pub fn impersonate(self, user: impl User) -> Self {
        self.impersonate_shared(Arc::new(user))
    }

    pub(crate) fn impersonate_shared(mut self, user: Arc<dyn User>) -> Self {
        if !user.is_enabled() {
            return Self {
                facts: self.facts,
                ..Self::anonymous()
            };
        }
        if let Some(current) = self.user.take() {
            self.impersonator.get_or_insert(current);
            self.user = Some(user);
        }
        self
    }

    /// Adds a fact, which voters read by its type with [`Context::get`](crate::Context::get). It
    /// replaces any earlier fact of that type.
    pub fn with<T: Any + Send + Sync>(mut self, fact: T) -> Self {
        self.facts.retain(|earlier| !earlier.is::<T>());
        self.facts.push(Arc::new(fact));
        self
    }

    /// Adds the fact of type `T` that `other` has, if it has one. A voter that
    /// [asks about another user](crate::Context::vote_as) uses it to carry over a fact of the
    /// request, as in `Token::offline(owner).with_fact_of::<Freeze>(cx.token())`.
    pub fn with_fact_of<T: Any>(mut self, other: &Self) -> Self {
        if let Some(fact) = other.facts.iter().find(|fact| fact.is::<T>()) {
            self.facts.retain(|earlier| !earlier.is::<T>());
            self.facts.push(Arc::clone(fact));
        }
        self
    }

    /// The fact of this type, if one was added.
    pub fn get<T: Any>(&self) -> Option<&T> {
        self.facts.iter().find_map(|fact| fact.downcast_ref())
    }

    pub(crate) fn facts(&self) -> impl Iterator<Item = &Arc<dyn Any + Send + Sync>> {
        self.facts.iter()
    }

    /// The user, or `None` for a guest or a user of another type.
    #[inline]
    pub fn user<U: User>(&self) -> Option<&U> {
        self.any_user()?.downcast_ref()
    }

    /// The user whatever their type, or `None` for a guest.
    #[inline]
    pub fn any_user(&self) -> Option<&dyn User> {
        self.user.as_deref()
    }

    /// Who is really there, if this token impersonates its user.
    pub fn impersonator(&self) -> Option<&dyn User> {
        self.impersonator.as_deref()
    }

    #[cfg(feature = "http")]
    pub(crate) fn without_impersonation(mut self) -> Self {
        self.user = self.impersonator.take().or(self.user);
        self
    }

    /// Whether `change` would replace or drop one of this token's facts.
    #[cfg(feature = "http")]
    pub(crate) fn loses_a_fact_to(&self, change: impl FnOnce(Self) -> Self) -> bool {
        !self.facts.is_empty() && {
            let kept = change(self.clone()).facts;
            !self
                .facts
                .iter()
                .all(|fact| kept.iter().any(|other| Arc::ptr_eq(fact, other)))
        }
    }

    pub(crate) fn shared_user(&self) -> Option<Arc<dyn User>> {
        self.user.clone()
    }

    #[inline]
    pub(crate) fn each_role(&self, each: &mut dyn FnMut(&str)) {
        let Some(user) = &self.user else { return };
        user.__each_role(each);
        if let (Some(AddedRoles(roles)), None) = (self.get(), &self.impersonator) {
            roles.iter().for_each(|role| each(role));
        }
    }

    #[cfg(feature = "http")]
    pub(crate) fn added_roles(&self) -> &[String] {
        self.get().map_or(&[], |AddedRoles(roles)| roles)
    }

    pub(crate) fn level(&self) -> Level {
        self.level
    }
}

/// Shows identifiers only: a user's other fields and the facts may be secret.
impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Token")
            .field("user", &self.any_user().map(User::identifier))
            .field("impersonator", &self.impersonator().map(User::identifier))
            .field("level", &self.level)
            .finish_non_exhaustive()
    }
}
