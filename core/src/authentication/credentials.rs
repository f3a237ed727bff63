use std::any::Any;
use std::fmt;
use std::net::IpAddr;
use std::sync::Arc;

use async_trait::async_trait;
use zeroize::Zeroizing;

use super::{LoginAttempt, ProvidedUser};
use crate::BoxError;
use crate::identity::{Token, User};

/// Judges a password somewhere else than against a stored hash, as an LDAP bind does.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # use assize::authentication::{MemoryProvider, MemoryUser};
/// # let users = MemoryProvider::new([MemoryUser::new("reader")])?;
/// # use assize::password::{Algorithm, Hasher, Hashers};
/// # let hashers = Hashers::builder().default(Hasher::new(Algorithm::Plaintext)).build()?;
/// use std::sync::Arc;
///
/// use assize::authentication::{Credentials, LoginPipeline, PasswordCheck};
/// use assize::{BoxError, User};
/// # async fn ask_mail_server(name: &str, password: &str) -> Result<bool, BoxError> {
/// #     Ok((name, password) == ("reader", "secret"))
/// # }
///
/// struct MailServer;
///
/// #[assize::async_trait]
/// impl PasswordCheck for MailServer {
///     async fn check(
///         &self,
///         identifier: &str,
///         _: Option<&dyn User>,
///         password: &str,
///     ) -> Result<bool, BoxError> {
///         // `ask_mail_server` is your code.
///         ask_mail_server(identifier, password).await
///     }
/// }
///
/// // The provider knows "reader", but has no hash of their password.
/// let pipeline = LoginPipeline::new(users, hashers);
/// let offer = |text| Credentials::password("reader", text).checked_by(Arc::new(MailServer));
/// assert!(pipeline.login(offer("secret")).await.is_ok());
/// assert!(pipeline.login(offer("a guess")).await.is_err());
/// # Ok(()) }
/// ```
#[async_trait]
pub trait PasswordCheck: Send + Sync + 'static {
    /// Whether `password`, which is never empty, is that of the user with this identifier.
    ///
    /// It is also called for a name that the provider does not know, so that both take as long.
    /// `user` is then `None`, and the answer is ignored.
    async fn check(
        &self,
        identifier: &str,
        user: Option<&dyn User>,
        password: &str,
    ) -> Result<bool, BoxError>;
}

pub(super) enum Proof {
    Password(Zeroizing<String>),
    /// The caller has proven the name.
    Name,
    /// The caller has proven the identifier.
    Identifier,
    User(Arc<dyn User>),
    /// An identity provider has proven the name, and describes this user.
    #[cfg(feature = "oidc")]
    Claims(Arc<dyn User>, ClaimKind),
}

/// How the user provider looks up the value of a claim.
#[cfg(feature = "oidc")]
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ClaimKind {
    Name,
    /// A login name that must match in case too.
    Subject,
    Identifier,
}

/// What someone offers in order to log in: a name and a password, or an identity that your code has
/// already proven.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # use assize::authentication::{MemoryProvider, MemoryUser};
/// # let users = MemoryProvider::new([MemoryUser::new("reader").with_password_hash("secret")])?;
/// # use assize::password::{Algorithm, Hasher, Hashers};
/// # let hashers = Hashers::builder().default(Hasher::new(Algorithm::Plaintext)).build()?;
/// use assize::authentication::{Credentials, LoginPipeline};
///
/// struct Scopes(Vec<&'static str>);
///
/// // Your code has checked an API key, which belongs to "reader" and may only read.
/// let credentials = Credentials::proven_identifier("reader").with(Scopes(vec!["read"]));
///
/// let token = LoginPipeline::new(users, hashers).login(credentials).await?;
/// assert_eq!(token.get::<Scopes>().unwrap().0, ["read"]);
/// # Ok(()) }
/// ```
///
/// A password is wiped from memory when its `Credentials` are dropped.
#[must_use]
pub struct Credentials {
    pub(super) attempt: LoginAttempt,
    pub(super) proof: Proof,
    pub(super) password_check: Option<Arc<dyn PasswordCheck>>,
    pub(super) facts: Vec<Box<dyn FnOnce(Token) -> Token + Send + Sync>>,
    /// A test that the loaded user must pass, such as that their password is unchanged since a
    /// token was issued.
    pub(super) condition: Option<Condition>,
    #[cfg(feature = "http")]
    pub(crate) is_by_mail: bool,
}

pub(super) type Condition = Box<dyn Fn(&dyn User) -> bool + Send + Sync>;

impl Credentials {
    fn new(name: String, proof: Proof) -> Self {
        Self {
            attempt: LoginAttempt {
                name,
                address: None,
                peer: None,
                method: "code",
            },
            proof,
            password_check: None,
            facts: Vec::new(),
            condition: None,
            #[cfg(feature = "http")]
            is_by_mail: false,
        }
    }

    /// A name and a password that are yet to be checked.
    pub fn password(name: impl Into<String>, password: impl Into<String>) -> Self {
        Self::new(
            name.into(),
            Proof::Password(Zeroizing::new(password.into())),
        )
    }

    /// A login name that **you have already proven**, by a certificate for instance.
    /// The user is found with [`load`](super::UserProvider::load).
    pub fn proven_name(name: impl Into<String>) -> Self {
        Self::new(name.into(), Proof::Name)
    }

    /// An identifier that **you have already proven**, by an API key for instance.
    /// The user is found with [`refresh`](super::UserProvider::refresh).
    pub fn proven_identifier(identifier: impl fmt::Display) -> Self {
        Self::new(identifier.to_string(), Proof::Identifier)
    }

    /// A user whom **you have already proven** and loaded. The provider is not asked.
    pub fn proven_user(user: impl ProvidedUser) -> Self {
        let user = user.into_shared();
        Self::new(user.identifier(), Proof::User(user))
    }

    /// Credentials for a user whom a token's claims describe. The stored user is looked up by
    /// `user.identifier()`, as `kind` says.
    #[cfg(feature = "oidc")]
    pub(crate) fn claimed(user: Arc<dyn User>, kind: ClaimKind) -> Self {
        Self::new(user.identifier(), Proof::Claims(user, kind))
    }

    #[cfg(feature = "http")]
    pub(crate) fn only_if(
        mut self,
        condition: impl Fn(&dyn User) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.condition = Some(Box::new(condition));
        self
    }

    /// Marks the credentials as proven by a link or a code that you mailed to the user. A second
    /// factor that is also sent by mail does not count for this login.
    ///
    /// Needs feature `http`.
    #[cfg(feature = "http")]
    pub fn by_mail(mut self) -> Self {
        self.is_by_mail = true;
        self
    }

    /// Has the password judged by `check`, and not against the user's hash.
    pub fn checked_by(mut self, check: Arc<dyn PasswordCheck>) -> Self {
        self.password_check = Some(check);
        self
    }

    /// A fact for the token, such as an API key's scopes. A session does not keep it.
    pub fn with<T: Any + Send + Sync>(mut self, fact: T) -> Self {
        self.facts.push(Box::new(|token| token.with(fact)));
        self
    }

    /// The client's address, for throttling and for listeners.
    pub fn client_ip(mut self, address: Option<IpAddr>) -> Self {
        self.attempt.address = address.map(|address| address.to_canonical());
        self
    }

    #[cfg(feature = "http")]
    pub(crate) fn peer(mut self, address: Option<IpAddr>) -> Self {
        self.attempt.peer = address;
        self
    }

    /// Applies `change` to the token, after the facts that were added so far.
    #[cfg(feature = "http")]
    pub(crate) fn amend(mut self, change: fn(Token) -> Token) -> Self {
        self.facts.push(Box::new(change));
        self
    }

    #[cfg(feature = "http")]
    pub(crate) fn has_password(&self) -> bool {
        matches!(self.proof, Proof::Password(_))
    }

    /// Names the login method for logs and listeners. `"code"` by default.
    pub fn method(mut self, method: &'static str) -> Self {
        self.attempt.method = method;
        self
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Credentials")
            .field("attempt", &self.attempt)
            .finish_non_exhaustive()
    }
}
