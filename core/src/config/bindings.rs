//! What a file's service ids, classes and route names stand for.

use std::any::{TypeId, type_name};
use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use axum::response::{IntoResponse, Response};

use crate::authentication::{
    AnyProvider, CounterStore, LoginFailure, RememberMeStore, UserChecker, UserProvider,
};
use crate::authorization::{AccessDenied, AuthorizerBuilder, CountVotes, Security};
use crate::http::{
    AccessTokenHandler, Authenticator, CustomLogin, Handler, RememberMeHandler, RequestInfo,
    TokenSuccessHandler, Visit,
};
use crate::identity::User;
use crate::password::{Hasher, PasswordHasher};

type Named<T> = HashMap<String, T>;
type MakeProvider = Arc<dyn Fn(Option<&str>) -> AnyProvider + Send + Sync>;
pub(super) type SetStrategy = Arc<dyn Fn(AuthorizerBuilder) -> AuthorizerBuilder + Send + Sync>;
type RequestTest = Arc<dyn Fn(&RequestInfo) -> bool + Send + Sync>;

/// The Rust values that a file refers to by name, such as your user provider or the path of a page.
///
/// ```
/// use assize::Authorizer;
/// use assize::config::{Bindings, Loader};
/// # use assize::authentication::{MemoryProvider, MemoryUser};
/// # let users = MemoryProvider::new([MemoryUser::new("reader")])?;
///
/// let yaml = "
/// security:
///     providers:
///         users: { id: app.users }
///     firewalls:
///         main:
///             form_login: { login_path: app_login }
/// ";
/// let config = Loader::new().load("security.yaml", yaml)?;
/// assert!(config.names_to_bind().eq(["provider app.users", "route app_login"]));
///
/// let bindings = Bindings::new().provider("app.users", users).route("app_login", "/login");
/// let voters = Authorizer::builder();
/// # let voters = Authorizer::manual();
/// let layer = config.layer(voters, &bindings)?.build()?;
/// # Ok::<(), assize::BoxError>(())
/// ```
///
/// [`Config::names_to_bind`](super::Config::names_to_bind) lists each name that a file needs, after
/// the method here that binds it.
#[derive(Clone, Default)]
#[must_use]
pub struct Bindings {
    pub(super) route: Named<String>,
    pub(super) provider: Named<AnyProvider>,
    pub(super) entity: Named<MakeProvider>,
    pub(super) user_class: Named<(TypeId, &'static str)>,
    pub(super) password_hasher: Named<Hasher>,
    pub(super) strategy: Named<SetStrategy>,
    pub(super) request_matcher: Named<RequestTest>,
    pub(super) user_checker: Named<Arc<dyn UserChecker>>,
    pub(super) authenticator: Named<CustomLogin>,
    pub(super) token_handler: Named<Arc<dyn AccessTokenHandler>>,
    pub(super) remember_me_store: Named<Arc<dyn RememberMeStore>>,
    pub(super) remember_me_handler: Named<Arc<dyn RememberMeHandler>>,
    pub(super) counter_store: Named<Arc<dyn CounterStore>>,
    pub(super) entry_point_handler: Named<Handler<()>>,
    pub(super) logout_handler: Named<Handler<()>>,
    pub(super) access_denied_handler: Named<Handler<AccessDenied>>,
    pub(super) success_handler: Named<Handler<Security>>,
    pub(super) failure_handler: Named<Handler<LoginFailure>>,
    pub(super) token_success_handler: Named<TokenSuccessHandler>,
    pub(super) default_provider: Option<AnyProvider>,
    #[cfg(feature = "oidc")]
    pub(super) http_client: Named<crate::http::OidcClient>,
    #[cfg(feature = "oidc")]
    pub(super) introspection: Named<crate::http::IntrospectionHandler>,
    #[cfg(feature = "oidc")]
    pub(super) jwt: Named<crate::http::JwtLogin>,
    #[cfg(feature = "oidc")]
    pub(super) create_user: Named<crate::http::CreateUser>,
    #[cfg(feature = "ldap")]
    pub(super) ldap_server: Named<crate::backend::ldap::LdapServer>,
}

macro_rules! services {
    ($($(#[$doc:meta])* $name:ident: $type:ty => $wrap:expr;)*) => {$(
        $(#[$doc])*
        pub fn $name(mut self, name: impl Into<String>, $name: $type) -> Self {
            self.$name.insert(name.into(), $wrap($name));
            self
        }
    )*};
}

macro_rules! handlers {
    ($($(#[$doc:meta])* $name:ident($($about:ident: $type:ty)?);)*) => {$(
        $(#[$doc])*
        pub fn $name<F>(mut self, name: impl Into<String>, handler: impl Fn(Visit $(, $type)?) -> F + Send + Sync + 'static) -> Self
        where
            F: Future<Output: IntoResponse> + Send + 'static,
        {
            #[allow(unused_parens)]
            self.$name.insert(name.into(), Handler::new(move |visit, ($($about)?)| handler(visit $(, $about)?)));
            self
        }
    )*};
}

impl Bindings {
    /// Nothing is bound.
    pub fn new() -> Self {
        Self::default()
    }

    /// The provider of `entity: { class: ... }`. It is given the `property`, which is the login
    /// name's column. Its user type is bound to the class too.
    pub fn entity<P>(
        mut self,
        class: impl Into<String>,
        provider: impl Fn(Option<&str>) -> P + Send + Sync + 'static,
    ) -> Self
    where
        P: UserProvider<User: User>,
    {
        let class = class.into();
        self.entity.insert(
            class.clone(),
            Arc::new(move |property| AnyProvider::new(provider(property))),
        );
        self.user_class::<P::User>(class)
    }

    /// The user type that a key of `password_hashers` names.
    pub fn user_class<U: User>(mut self, class: impl Into<String>) -> Self {
        self.user_class
            .insert(class.into(), (TypeId::of::<U>(), type_name::<U>()));
        self
    }

    /// The `strategy_service`.
    pub fn strategy(mut self, name: impl Into<String>, strategy: impl CountVotes + Clone) -> Self {
        self.strategy.insert(
            name.into(),
            Arc::new(move |builder: AuthorizerBuilder| builder.strategy(strategy.clone())),
        );
        self
    }

    /// The users of a file that has no `providers`.
    pub fn default_provider(self, provider: impl UserProvider) -> Self {
        Self {
            default_provider: Some(AnyProvider::new(provider)),
            ..self
        }
    }

    /// The `success_handler` of `access_token`. Its `None` passes the request on.
    pub fn token_success_handler<F>(
        mut self,
        name: impl Into<String>,
        handler: impl Fn(Visit, Security) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Option<Response>> + Send + 'static,
    {
        let handler: TokenSuccessHandler =
            Arc::new(move |visit, security| Box::pin(handler(visit, security)));
        self.token_success_handler.insert(name.into(), handler);
        self
    }

    /// The `create_user` of `oidc_login`. See [`OidcLogin::create_user`](crate::http::OidcLogin::create_user).
    ///
    /// Needs feature `oidc`.
    #[cfg(feature = "oidc")]
    pub fn create_user<F>(
        mut self,
        name: impl Into<String>,
        create: impl Fn(crate::http::JwtClaims) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<(), crate::BoxError>> + Send + 'static,
    {
        self.create_user.insert(
            name.into(),
            Arc::new(move |claims| Box::pin(create(claims))),
        );
        self
    }

    services! {
        /// The keys of a firewall's `jwt`, and of the success handler that issues such tokens. The
        /// name is `lexik_jwt_authentication`.
        ///
        /// Needs feature `oidc`.
        #[cfg(feature = "oidc")]
        jwt: crate::http::JwtLogin => std::convert::identity;
        /// The `http_client` of the token handler `oauth2`: an endpoint with its credentials.
        ///
        /// Needs feature `oidc`.
        #[cfg(feature = "oidc")]
        introspection: crate::http::IntrospectionHandler => std::convert::identity;
        /// The `http_client` or `client` that reaches an identity provider. It need not be bound.
        /// The one named `http_client` serves wherever the file names none.
        ///
        /// Needs feature `oidc`.
        #[cfg(feature = "oidc")]
        http_client: crate::http::OidcClient => std::convert::identity;
        /// The path that a route name stands for.
        route: impl Into<String> => Into::into;
        /// A provider's `id`.
        provider: impl UserProvider => AnyProvider::new;
        /// A password hasher's `id`.
        password_hasher: impl PasswordHasher => Hasher::custom;
        /// The `request_matcher` of a firewall or a rule.
        request_matcher: impl Fn(&RequestInfo) -> bool + Send + Sync + 'static => Arc::new;
        /// A `user_checker`.
        user_checker: impl UserChecker => Arc::new;
        /// One of the `custom_authenticators`, or of `guard`'s.
        authenticator: impl Authenticator => CustomLogin::new;
        /// The `token_handler` of `access_token`.
        token_handler: impl AccessTokenHandler => Arc::new;
        /// The `token_provider` of `remember_me`. For `doctrine: true`, the name is `doctrine`.
        remember_me_store: impl RememberMeStore => Arc::new;
        /// The `service` of `remember_me`.
        remember_me_handler: impl RememberMeHandler => Arc::new;
        /// The `cache_pool` of `login_throttling`.
        counter_store: impl CounterStore => Arc::new;
        /// The `service` of an LDAP provider or login.
        ///
        /// Needs feature `ldap`.
        #[cfg(feature = "ldap")]
        ldap_server: crate::backend::ldap::LdapServer => std::convert::identity;
    }

    handlers! {
        /// An `entry_point` that is no authenticator.
        entry_point_handler();
        /// The `success_handler` of `logout`.
        logout_handler();
        /// An `access_denied_handler`.
        access_denied_handler(denied: AccessDenied);
        /// A login's `success_handler`.
        success_handler(security: Security);
        /// A login's `failure_handler`.
        failure_handler(failure: LoginFailure);
    }
}

impl fmt::Debug for Bindings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bindings").finish_non_exhaustive()
    }
}
