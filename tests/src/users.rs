//! A table of users that a test can change and break, and a hasher that counts its calls.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use assize::authentication::{
    LoginFailure, NewUser, PasswordUpgrade, UserChange, UserChecker, UserKey, UserProvider,
    UserRow, UserTable, Written,
};
use assize::password::{Hasher, Hashers, PasswordHasher};
use assize::{BoxError, User, async_trait};

pub const PASSWORD: &str = "open sesame";

#[derive(Clone, User)]
pub struct Member {
    #[user(identifier)]
    pub name: String,
    #[user(password)]
    pub hash: Option<String>,
    #[user(salt)]
    pub salt: Option<String>,
    #[user(hasher)]
    pub hasher: Option<&'static str>,
    #[user(roles)]
    pub roles: Vec<&'static str>,
    #[user(enabled)]
    pub enabled: bool,
    #[user(signature)]
    pub email: &'static str,
    #[user(totp_secret)]
    pub totp_secret: Option<String>,
    #[user(generation)]
    pub generation: Option<u32>,
    /// The address for the account pages. Unlike `email`, it is in no cookie's signature.
    pub address: String,
    pub locked: bool,
    pub password_expired: bool,
}

impl Member {
    pub fn new(name: &str, hash: &str) -> Self {
        Self {
            name: name.to_owned(),
            hash: Some(hash.to_owned()),
            salt: None,
            hasher: None,
            roles: vec!["ROLE_USER"],
            enabled: true,
            email: "user@example.com",
            totp_secret: None,
            generation: None,
            address: format!("{name}@example.com"),
            locked: false,
            password_expired: false,
        }
    }
}

#[derive(Clone, Default)]
pub struct Members {
    rows: Arc<Mutex<HashMap<String, Member>>>,
    pub is_down: Arc<AtomicBool>,
    pub is_read_only: Arc<AtomicBool>,
    pub loads: Arc<AtomicUsize>,
}

impl Members {
    /// `user`, `other`, `admin`, `locked`, `disabled` and `stale`, for [`CountingHasher`].
    pub fn standard() -> Self {
        let member = |name| Member::new(name, &CountingHasher::stored(PASSWORD));
        Self::of([
            member("user"),
            member("other"),
            Member {
                roles: vec!["ROLE_USER", "ROLE_ADMIN", "ROLE_ALLOWED_TO_SWITCH"],
                ..member("admin")
            },
            Member {
                locked: true,
                ..member("locked")
            },
            Member {
                enabled: false,
                ..member("disabled")
            },
            Member {
                password_expired: true,
                ..member("stale")
            },
        ])
    }

    pub fn of(members: impl IntoIterator<Item = Member>) -> Self {
        let rows = members
            .into_iter()
            .map(|member| (member.name.clone(), member));
        Self {
            rows: Arc::new(Mutex::new(rows.collect())),
            ..Self::default()
        }
    }

    pub fn change(&self, name: &str, change: impl FnOnce(&mut Member)) {
        change(self.rows.lock().unwrap().get_mut(name).unwrap());
    }

    pub fn add(&self, member: Member) {
        self.rows
            .lock()
            .unwrap()
            .insert(member.name.clone(), member);
    }

    pub fn remove(&self, name: &str) {
        self.rows.lock().unwrap().remove(name);
    }

    pub fn has_a_factor(&self, name: &str) -> bool {
        self.rows.lock().unwrap()[name].totp_secret.is_some()
    }

    pub fn hash_of(&self, name: &str) -> String {
        self.rows.lock().unwrap()[name].hash.clone().unwrap()
    }
}

#[async_trait]
impl UserTable for Members {
    async fn find_user(&self, key: UserKey<'_>) -> Result<Option<UserRow>, BoxError> {
        let is_it = |member: &&Member| match key {
            UserKey::Identifier(identifier) => member.name == identifier,
            UserKey::Name(name) => member.name.eq_ignore_ascii_case(name),
            UserKey::Address(address) => member.address.eq_ignore_ascii_case(address),
            _ => false,
        };
        let found = self.rows.lock().unwrap().values().find(is_it).cloned();
        Ok(found.map(|member| UserRow::new(member.clone(), member.name, Some(member.address))))
    }

    async fn create_user(&self, _: &NewUser) -> Result<Written, BoxError> {
        Err("members do not register".into())
    }

    async fn change_user(
        &self,
        row: &UserRow,
        change: UserChange<'_>,
    ) -> Result<Written, BoxError> {
        let (mut rows, read) = (
            self.rows.lock().unwrap(),
            row.user.downcast_ref::<Member>().unwrap(),
        );
        let credentials =
            |it: &Member| (it.hash.clone(), it.address.clone(), it.totp_secret.clone());
        let Some(member) = rows
            .get_mut(&read.name)
            .filter(|it| credentials(it) == credentials(read))
        else {
            return Ok(Written::Outdated);
        };
        match change {
            UserChange::PasswordHash(hash) => member.hash = Some(hash.to_owned()),
            UserChange::Address(address) => member.address = address.to_owned(),
            UserChange::Close => drop(rows.remove(&read.name)),
            other => return Err(format!("members have no {other:?}").into()),
        }
        Ok(Written::Done)
    }
}

#[async_trait]
impl UserProvider for Members {
    type User = Member;

    async fn load(&self, name: &str) -> Result<Option<Member>, BoxError> {
        self.loads.fetch_add(1, SeqCst);
        if self.is_down.load(SeqCst) {
            return Err("the users table is down".into());
        }
        Ok(self.rows.lock().unwrap().get(name).cloned())
    }

    async fn upgrade_password(&self, upgrade: &PasswordUpgrade<'_>) -> Result<(), BoxError> {
        let new_hash = upgrade.new_hash().await?;
        if self.is_read_only.load(SeqCst) {
            return Err("the users table is read-only".into());
        }
        self.change(&upgrade.user().identifier(), |member| {
            if member.hash.as_deref() == Some(upgrade.old_hash()) {
                member.hash = Some(new_hash.to_owned());
            }
        });
        Ok(())
    }
}

pub struct MemberChecker;

#[async_trait]
impl UserChecker for MemberChecker {
    async fn check_pre_auth(&self, user: &dyn User) -> Result<(), LoginFailure> {
        match user.downcast_ref::<Member>() {
            Some(member) if member.locked => Err(LoginFailure::Locked),
            _ => Ok(()),
        }
    }

    async fn check_post_auth(&self, user: &dyn User) -> Result<(), LoginFailure> {
        match user.downcast_ref::<Member>() {
            Some(member) if member.password_expired => Err(LoginFailure::CredentialsExpired),
            _ => Ok(()),
        }
    }
}

/// A fake hasher that stores a password backwards and counts its calls.
#[derive(Clone, Default)]
pub struct CountingHasher(Arc<AtomicUsize>);

impl CountingHasher {
    pub fn stored(password: &str) -> String {
        format!("backwards:{}", password.chars().rev().collect::<String>())
    }

    pub fn hashers(&self) -> Hashers {
        Hashers::builder()
            .default(Hasher::custom(self.clone()))
            .concurrency(2, 1000)
            .build()
            .unwrap()
    }

    /// The number of hashes computed since the last call.
    pub fn calls(&self) -> usize {
        self.0.swap(0, SeqCst)
    }
}

impl PasswordHasher for CountingHasher {
    fn hash(&self, password: &str, _: Option<&str>) -> Result<String, BoxError> {
        self.0.fetch_add(1, SeqCst);
        Ok(Self::stored(password))
    }

    fn verify(&self, hash: &str, password: &str, salt: Option<&str>) -> Result<bool, BoxError> {
        if hash == "unreachable" {
            return Err("the hashing service is down".into());
        }
        Ok(self.hash(password, salt)? == hash)
    }
}
