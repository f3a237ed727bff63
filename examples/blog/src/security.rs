//! The firewalls and access rules.

use assize::authentication::{Credentials, LoginFailure, LoginThrottling, UserChecker};
use assize::backend::redis::RedisStore;
use assize::http::{
    AccessRule, AccessToken, AccessTokenHandler, Firewall, FormLogin, HttpBasic, Logout,
    RememberMe, SecurityLayer, Sessions, SwitchUser,
};
use assize::{Authorizer, BoxError, User, async_trait};

use crate::database::Database;
use crate::model::Account;
use crate::page::{Templates, forbidden};

pub(crate) async fn layer(
    database: &Database,
    templates: &Templates,
    redis: Option<&str>,
) -> Result<SecurityLayer, BoxError> {
    let store = database.store();
    store.migrate().await?;
    let authorizer = Authorizer::builder()
        .role_hierarchy([("ROLE_ADMIN", ["ROLE_USER", "ROLE_ALLOWED_TO_SWITCH"])])
        .provide(database.clone())
        .build()?;
    let api = Firewall::new("api")
        .pattern("^/api/")
        .stateless(true)
        .user_checker(MustBeVerified)
        .http_basic(HttpBasic::new().realm("blog"))
        .access_token(AccessToken::new(ApiKeys(database.clone())))
        .entry_point("http_basic")
        .login_throttling(LoginThrottling::new());
    let templates = templates.clone();
    let main = Firewall::new("main")
        .user_checker(MustBeVerified)
        .form_login(FormLogin::new().check_path("/login"))
        .access_denied_handler(move |visit, _| forbidden(templates.clone(), visit))
        .logout(Logout::new())
        .remember_me(RememberMe::new().token_provider(store.clone()))
        .switch_user(SwitchUser::new())
        .login_throttling(LoginThrottling::new());
    let builder = SecurityLayer::builder(authorizer)
        .provider(database.users())
        .firewall(api)
        .firewall(main)
        .access_control(AccessRule::new().path("^/admin").roles(["ROLE_ADMIN"]))
        .access_control(
            AccessRule::new()
                .path("^/account/password")
                .roles(["IS_AUTHENTICATED_FULLY"]),
        )
        .access_control(
            AccessRule::new()
                .path("^/(account|api/)")
                .roles(["IS_AUTHENTICATED"]),
        );
    let builder = match redis {
        None => builder
            .sessions(Sessions::new().store(store.clone()))
            .counters(store),
        Some(url) => {
            let redis = RedisStore::connect(url).await?;
            builder
                .sessions(Sessions::new().store(redis.clone()))
                .counters(redis)
        }
    };
    Ok(builder.build()?)
}

struct MustBeVerified;

#[async_trait]
impl UserChecker for MustBeVerified {
    /// After the password, so that only the account's owner learns why.
    async fn check_post_auth(&self, user: &dyn User) -> Result<(), LoginFailure> {
        match user.downcast_ref::<Account>() {
            Some(account) if account.verified => Ok(()),
            _ => Err(LoginFailure::Refused(
                "Open the link that we sent you first.".to_owned(),
            )),
        }
    }
}

struct ApiKeys(Database);

#[async_trait]
impl AccessTokenHandler for ApiKeys {
    async fn verify(&self, key: &str) -> Result<Credentials, LoginFailure> {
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
