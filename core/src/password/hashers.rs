//! Chooses a user's hasher and runs it.

use std::any::{Any, TypeId, type_name};
use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use zeroize::Zeroizing;

use super::chain::Chain;
use super::workers::Workers;
use super::{HashError, Hasher, LONGEST_PASSWORD};
use crate::authorization::{BuildError, Place, PlacedProblem};
use crate::identity::User;
use crate::name::Quoted;

/// The start of the mark that the account pages store as the hash of a user without a password.
pub const NO_PASSWORD: &str = "!none:";

/// All the password hashers of an application. It chooses the right one for each user, and runs it.
///
/// ```
/// use assize::User;
/// use assize::password::{Algorithm, Hasher, Hashers};
///
/// #[derive(User)]
/// struct Account {
///     #[user(identifier)]
///     name: String,
///     #[user(hasher)]
///     hasher: Option<String>,
/// }
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// // These low costs keep the example quick.
/// let hashers = Hashers::builder()
///     .default(Hasher::new(Algorithm::Bcrypt).cost(4))
///     .named("strong", Hasher::new(Algorithm::Bcrypt).cost(5))
///     .build()?;
///
/// assert!(hashers.hash::<Account>("correct horse").await?.starts_with("$2y$04$"));
///
/// let admin = Account { name: "admin".into(), hasher: Some("strong".into()) };
/// assert!(hashers.hash_for(&admin, "correct horse").await?.starts_with("$2y$05$"));
/// # Ok(())
/// # }
/// ```
///
/// Use [`hash`](Self::hash) to register a user, and [`hash_for`](Self::hash_for) to change a
/// password. Behind the HTTP layer, a handler finds the hashers at `visit.layer().hashers()`.
///
/// A user gets the [named](HashersBuilder::named) hasher that [`User::hasher_name`] asks for. A
/// user who names none gets the hasher [for their type](HashersBuilder::for_user), or else the
/// [default](HashersBuilder::default) one.
///
/// # Limits
///
/// Hashes run on Tokio's blocking threads, so the async methods need a Tokio runtime. By default,
/// half as many run at once as there are cores, and 64 more may wait. Beyond that, the answer is
/// [`HashError::Busy`]. [`HashersBuilder::concurrency`] changes these numbers. `Hashers` is cheap
/// to clone, and the clones share the limit.
///
/// A password may be at most 4,096 bytes long.
///
/// A stored hash carries its own costs, so there are limits on those too. It fails to verify,
/// without being computed, if it asks for a bcrypt cost over 16. The same holds for Argon2 with
/// more than 1 GiB of memory, more than 64 lanes, or more than 4 GiB over all its passes.
#[derive(Clone)]
pub struct Hashers(Arc<Inner>);

struct Inner {
    default: Arc<Chain>,
    by_type: HashMap<TypeId, Arc<Chain>>,
    by_name: HashMap<String, Arc<Chain>>,
    workers: Workers,
}

impl Hashers {
    /// Starts from [`Hasher::default`] for every user.
    pub fn builder() -> HashersBuilder {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        HashersBuilder {
            default: Hasher::default(),
            by_type: Vec::new(),
            by_name: Vec::new(),
            running: cores.div_ceil(2),
            waiting: 64,
        }
    }

    /// Hashes the password of a new user of type `U`, who has no salt and names no hasher.
    pub async fn hash<U: User>(&self, password: &str) -> Result<String, HashError> {
        self.hash_with(self.of_type(TypeId::of::<U>()), password, None)
            .await
    }

    /// Hashes a password with this user's hasher and salt.
    pub async fn hash_for(&self, user: &dyn User, password: &str) -> Result<String, HashError> {
        self.hash_with(self.of(user)?, password, user.salt()).await
    }

    /// Whether this is the user's password.
    ///
    /// A wrong password costs a run of the main hasher even if the stored hash is a quick old one,
    /// damaged or missing, so that the time does not tell these apart.
    pub async fn verify(&self, user: &dyn User, password: &str) -> Result<bool, HashError> {
        let chain = self.of(user)?;
        // A plaintext hasher would accept the mark itself as the password.
        let hash = user
            .password_hash()
            .filter(|hash| !hash.starts_with(NO_PASSWORD));
        // Only log the fault. An error would tell the client more than a wrong password does.
        if let Some(fault) = hash.and_then(|hash| chain.fault_of(hash)) {
            let user = user.identifier();
            tracing::error!(target: "assize", user = %Quoted(&user), "no password can match the stored hash: {fault}");
        }
        self.verify_with(chain, hash, password, user.salt()).await
    }

    /// Whether this is the password of a hash that [`hash`](Self::hash) has made for the type `U`.
    pub async fn verify_hash<U: User>(
        &self,
        hash: &str,
        password: &str,
    ) -> Result<bool, HashError> {
        self.verify_with(self.of_type(TypeId::of::<U>()), Some(hash), password, None)
            .await
    }

    /// Whether the user's stored hash is of another algorithm or cost than their hasher's.
    pub fn needs_rehash(&self, user: &dyn User) -> bool {
        let stored = self.of(user).ok().zip(user.password_hash());
        stored.is_some_and(|(chain, hash)| chain.main().needs_rehash(hash))
    }

    /// Takes as long as refusing a password of a user of this type.
    #[cfg(feature = "authentication")]
    pub(crate) async fn pretend_to_verify(
        &self,
        user_type: TypeId,
        password: &str,
    ) -> Result<bool, HashError> {
        self.verify_with(self.of_type(user_type), None, password, None)
            .await
    }

    fn of_type(&self, user_type: TypeId) -> &Arc<Chain> {
        self.0.by_type.get(&user_type).unwrap_or(&self.0.default)
    }

    fn of(&self, user: &dyn User) -> Result<&Arc<Chain>, HashError> {
        let Some(name) = user.hasher_name() else {
            return Ok(self.of_type(<dyn Any>::type_id(user)));
        };
        self.0.by_name.get(name).ok_or_else(|| {
            HashError::Failed(
                format!(
                    "the user asks for the hasher {}, which is not set up",
                    Quoted(name)
                )
                .into(),
            )
        })
    }

    async fn hash_with(
        &self,
        chain: &Arc<Chain>,
        password: &str,
        salt: Option<&str>,
    ) -> Result<String, HashError> {
        match password.len() {
            0 => return Err(HashError::Empty),
            length if length > LONGEST_PASSWORD => return Err(HashError::TooLong),
            _ => {}
        }
        let (chain, password, salt) = (
            Arc::clone(chain),
            Zeroizing::new(password.to_owned()),
            salt.map(str::to_owned),
        );
        let work = move || chain.main().hash(&password, salt.as_deref());
        self.0.workers.run(work).await?.map_err(HashError::Failed)
    }

    async fn verify_with(
        &self,
        chain: &Arc<Chain>,
        hash: Option<&str>,
        password: &str,
        salt: Option<&str>,
    ) -> Result<bool, HashError> {
        if password.len() > LONGEST_PASSWORD {
            return Ok(false);
        }
        let (chain, password) = (Arc::clone(chain), Zeroizing::new(password.to_owned()));
        let (hash, salt) = (
            Zeroizing::new(hash.map(str::to_owned)),
            salt.map(str::to_owned),
        );
        let work = move || {
            let is_right = hash.as_ref().map_or(Ok(false), |hash| {
                chain.verify(hash, &password, salt.as_deref())
            })?;
            if !is_right
                && hash
                    .as_ref()
                    .is_none_or(|hash| chain.is_quick_to_refuse(hash))
            {
                drop(std::hint::black_box(chain.main().hash(&password, None)).map(Zeroizing::new));
            }
            Ok(is_right)
        };
        self.0.workers.run(work).await?.map_err(HashError::Failed)
    }
}

impl fmt::Debug for Hashers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hashers").finish_non_exhaustive()
    }
}

/// Collects the hashers of an application. [`Hashers::builder`] makes one, and [`Hashers`] has an
/// example.
#[derive(Debug)]
#[must_use]
pub struct HashersBuilder {
    default: Hasher,
    by_type: Vec<(TypeId, &'static str, Hasher)>,
    by_name: Vec<(String, Hasher)>,
    running: usize,
    waiting: usize,
}

impl HashersBuilder {
    /// The hasher of every user type that has none of its own.
    pub fn default(self, default: Hasher) -> Self {
        Self { default, ..self }
    }

    /// The hasher of users of type `U`.
    pub fn for_user<U: User>(self, hasher: Hasher) -> Self {
        self.for_type(TypeId::of::<U>(), type_name::<U>(), hasher)
    }

    pub(crate) fn for_type(mut self, id: TypeId, name: &'static str, hasher: Hasher) -> Self {
        self.by_type.push((id, name, hasher));
        self
    }

    /// A hasher that users choose through [`User::hasher_name`].
    pub fn named(mut self, name: impl Into<String>, hasher: Hasher) -> Self {
        self.by_name.push((name.into(), hasher));
        self
    }

    /// How many hashes run at once, and how many more may wait before the answer is
    /// [`Busy`](HashError::Busy). Half the cores and 64 by default.
    pub fn concurrency(self, running: usize, waiting: usize) -> Self {
        Self {
            running,
            waiting,
            ..self
        }
    }

    /// Checks every hasher's options, and lists all that are wrong.
    pub fn build(self) -> Result<Hashers, BuildError> {
        let mut problems = Vec::<PlacedProblem>::new();
        if self.running == 0 {
            problems.push("at least one password hash must be allowed to run".into());
        }
        let mut chain = |owner: &dyn fmt::Display, hasher| {
            let chain = Chain::new(hasher)
                .map_err(|fault| problems.push(Place::Hasher(owner.to_string()).has(fault)));
            chain.ok().map(Arc::new)
        };
        let default = chain(&"the default password hasher", &self.default);
        let by_type = self
            .by_type
            .iter()
            .filter_map(|(id, name, hasher)| {
                Some((
                    *id,
                    chain(&format_args!("the password hasher for {name}"), hasher)?,
                ))
            })
            .collect();
        let by_name = self
            .by_name
            .iter()
            .filter_map(|(name, hasher)| {
                Some((
                    name.clone(),
                    chain(
                        &format_args!("the password hasher {}", Quoted(name)),
                        hasher,
                    )?,
                ))
            })
            .collect();
        let workers = Workers::new(self.running, self.waiting);
        match default {
            Some(default) if problems.is_empty() => Ok(Hashers(Arc::new(Inner {
                default,
                by_type,
                by_name,
                workers,
            }))),
            _ => Err(BuildError::new(problems)),
        }
    }
}
