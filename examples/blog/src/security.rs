//! Builds the security layer from `security.yaml`, and binds the names in that file to code.

use assize::authentication::{Credentials, LoginFailure, UserChecker};
use assize::backend::redis::RedisStore;
use assize::config::{Bindings, Loader};
use assize::http::{AccessTokenHandler, ApiKeys, Profiler, SecondFactors, SecurityLayer, Sessions};
use assize::{Authorizer, BoxError, User, async_trait};
use assize_accounts::Accounts;

use crate::database::Database;
use crate::error::{forbidden, layers_error};
use crate::model::Account;
use crate::page::Templates;
use crate::{Options, account};

pub(crate) async fn layer(
    options: &Options,
    passkey_origin: &str,
    database: &Database,
    accounts: &Accounts,
    templates: Templates,
) -> Result<SecurityLayer, BoxError> {
    let loader = Loader::new().parameter("blog.origin", passkey_origin);
    let config = match &options.config {
        Some(path) => loader.load_file(path)?,
        None => loader.load("security.yaml", include_str!("../security.yaml"))?,
    };
    let store = database.store();
    store.migrate().await?;
    let bindings = Bindings::new()
        .default_provider(database.users())
        .provider("blog.accounts", database.users())
        .user_checker("blog.must_be_verified", MustBeVerified)
        .token_handler(
            "blog.api_keys",
            Keys(database.clone(), account::keys(database)),
        )
        .remember_me_store("blog.remembered_logins", store.clone())
        .access_denied_handler("blog.forbidden_page", {
            let templates = templates.clone();
            move |visit, denied| forbidden(templates.clone(), visit, denied)
        });

    let builder = config.layer(Authorizer::builder().provide(database.clone()), &bindings)?;
    let builder = builder
        .list_sessions(true)
        .record_store(store.clone())
        .second_factors(SecondFactors::new().recovery_codes(accounts.recovery_codes()))
        .error_page(move |page| layers_error(&templates, page));
    let builder = match &options.redis {
        None => builder
            .sessions(Sessions::new().store(store.clone()))
            .counter_store(store),
        Some(url) => {
            let redis = RedisStore::connect(url).await?;
            builder
                .sessions(Sessions::new().store(redis.clone()))
                .counter_store(redis)
        }
    };
    let builder = match &options.proxy {
        Some(proxy) => builder
            .trusted_proxies([proxy])
            .trust_forwarded_prefix(true),
        None => builder,
    };
    let builder = if options.profiler {
        builder.profiler(Profiler::new("/_security"))
    } else {
        builder
    };
    Ok(builder.build()?)
}

/// Refuses users whose address is not verified. The account pages create only verified users, but
/// an older database may hold others.
struct MustBeVerified;

#[async_trait]
impl UserChecker for MustBeVerified {
    /// Runs after the password check, so that only the account's owner sees the reason.
    async fn check_post_auth(&self, user: &dyn User) -> Result<(), LoginFailure> {
        match user.downcast_ref::<Account>() {
            Some(account) if account.verified => Ok(()),
            _ => Err(LoginFailure::Refused(
                "Open the link that we sent you first.".to_owned(),
            )),
        }
    }
}

/// Verifies API keys: the fixed demonstration keys, and those that users create. The fixed ones
/// have no scopes and outlast a password reset, so a real site should have only the others.
struct Keys(Database, ApiKeys);

#[async_trait]
impl AccessTokenHandler for Keys {
    async fn verify(&self, key: &str) -> Result<Credentials, LoginFailure> {
        if key.starts_with("blog_") {
            return self.1.verify(key).await;
        }
        let owner = self
            .0
            .owner_of_key(key)
            .await
            .map_err(LoginFailure::failed)?;
        owner
            .map(Credentials::proven_identifier)
            .ok_or(LoginFailure::BadCredentials)
    }
}
