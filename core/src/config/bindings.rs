//! What a file's service ids, classes and route names stand for.

use std::any::{TypeId, type_name};
use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use axum::response::IntoResponse;

use crate::authentication::{
    AnyProvider, CounterStore, LoginFailure, RememberMeStore, UserChecker, UserProvider,
};
use crate::authorization::{AccessDenied, AuthorizerBuilder, CountVotes, Security};
use crate::http::{
    AccessTokenHandler, Authenticator, CustomLogin, Handler, RememberMeHandler, RequestInfo, Visit,
};
use crate::identity::User;
use crate::password::{Hasher, PasswordHasher};

type Named<T> = HashMap<String, T>;
type MakeProvider = Arc<dyn Fn(Option<&str>) -> AnyProvider + Send + Sync>;
pub(super) type SetStrategy = Arc<dyn Fn(AuthorizerBuilder) -> AuthorizerBuilder + Send + Sync>;
type RequestTest = Arc<dyn Fn(&RequestInfo) -> bool + Send + Sync>;

/// Gives the names in a file their meaning. [`Config::names_to_bind`](super::Config::names_to_bind)
/// lists what a file needs.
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

    services! {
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
