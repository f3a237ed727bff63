//! The top level of `security`, held until there is an authorizer to build on.

use super::section::Section;
use super::{defaults, firewalls, hashers, providers, rules};
use crate::authentication::{AnyProvider, Secrets};
use crate::authorization::{Authorizer, AuthorizerBuilder, BuildError, Strategy};
use crate::config::bindings::SetStrategy;
use crate::http::{AccessRule, Firewall, SecurityLayer, SecurityLayerBuilder, SessionFixation};
use crate::password::HashersBuilder;

const STRATEGIES: [(&str, Strategy); 4] = [
    ("affirmative", Strategy::Affirmative),
    ("consensus", Strategy::Consensus),
    ("unanimous", Strategy::Unanimous),
    ("priority", Strategy::Priority),
];
const FIXATIONS: [(&str, SessionFixation); 3] = [
    ("migrate", SessionFixation::Migrate),
    ("invalidate", SessionFixation::Invalidate),
    ("none", SessionFixation::None),
];

/// Whether an unknown user is shown, and whether an account's status is.
const EXPOSED: [(&str, (bool, bool)); 3] = [
    ("none", (false, false)),
    ("account_status", (false, true)),
    ("all", (true, true)),
];

type Step<B> = Box<dyn FnOnce(B) -> B>;

pub(crate) struct Plan {
    authorizer: Vec<Step<AuthorizerBuilder>>,
    layer: Vec<Step<SecurityLayerBuilder>>,
    hashers: HashersBuilder,
    /// The file's only provider, or the bound default provider if the file has none.
    provider: Option<AnyProvider>,
    firewalls: Vec<Firewall>,
    rules: Vec<AccessRule>,
    has_providers: bool,
}

fn step<B: 'static, T: 'static>(value: Option<T>, set: fn(B, T) -> B) -> Option<Step<B>> {
    value.map(|value| Box::new(move |builder| set(builder, value)) as _)
}

impl Plan {
    pub(super) fn read(security: &Section<'_>, kernel_secret: Option<&str>) -> Self {
        // Users are reloaded for every request, and passwords are always wiped.
        security.ignore_flags(&["erase_credentials", "always_authenticate_before_granting"]);
        let flag = |name| security.get(name).and_then(|item| item.flag());
        let exposed = security.get("expose_security_errors").and_then(|item| {
            match flag("hide_user_not_found") {
                None => item.choice(&EXPOSED),
                Some(_) => item
                    .fault("give `expose_security_errors` or `hide_user_not_found`, and not both"),
            }
        });
        let layer = [
            step(
                flag("hide_user_not_found"),
                SecurityLayerBuilder::hide_user_not_found,
            ),
            step(
                exposed.map(|(unknown, _)| !unknown),
                SecurityLayerBuilder::hide_user_not_found,
            ),
            step(
                exposed.map(|(_, status)| status),
                SecurityLayerBuilder::show_account_status,
            ),
            step(flag("list_sessions"), SecurityLayerBuilder::list_sessions),
            step(
                security.get("max_sessions").and_then(|item| item.number()),
                SecurityLayerBuilder::max_sessions,
            ),
            step(
                security
                    .get("recent_authentication_lifetime")
                    .and_then(|item| item.duration()),
                SecurityLayerBuilder::recent_authentication_lifetime,
            ),
            step(
                security
                    .get("very_recent_authentication_lifetime")
                    .and_then(|item| item.duration()),
                SecurityLayerBuilder::very_recent_authentication_lifetime,
            ),
            step(flag("deny_unmatched"), SecurityLayerBuilder::deny_unmatched),
            step(
                flag("allow_ambiguous_paths"),
                SecurityLayerBuilder::allow_ambiguous_paths,
            ),
            step(
                flag("trust_forwarded_host"),
                SecurityLayerBuilder::trust_forwarded_host,
            ),
            step(
                flag("trust_forwarded_prefix"),
                SecurityLayerBuilder::trust_forwarded_prefix,
            ),
            step(
                flag("trust_forwarded_header"),
                SecurityLayerBuilder::trust_forwarded_header,
            ),
            step(
                security.get("trusted_proxies").and_then(|item| item.list()),
                SecurityLayerBuilder::trusted_proxies,
            ),
            step(
                security
                    .get("access_denied_url")
                    .inspect(defaults::access_denied_url)
                    .and_then(|item| item.path_or_route()),
                SecurityLayerBuilder::access_denied_url,
            ),
            step(
                security
                    .get("session_fixation_strategy")
                    .and_then(|item| item.choice(&FIXATIONS)),
                SecurityLayerBuilder::session_fixation_strategy,
            ),
            step(
                kernel_secret.and_then(|secret| secrets(security, secret)),
                SecurityLayerBuilder::secrets,
            ),
        ];
        let providers = providers::read(security);
        let firewalls = firewalls::read(security, &providers);
        let fallback = security
            .item
            .reading
            .bindings
            .default_provider
            .clone()
            .filter(|_| providers.is_empty());
        Self {
            authorizer: decisions(security),
            layer: layer.into_iter().flatten().collect(),
            hashers: hashers::read(security),
            rules: rules::read(security, &firewalls),
            firewalls,
            has_providers: !providers.is_empty(),
            provider: Some(providers)
                .filter(|providers| providers.len() == 1)
                .and_then(|providers| providers.into_values().next())
                .or(fallback),
        }
    }

    pub(crate) fn apply(
        self,
        authorizer: AuthorizerBuilder,
    ) -> Result<SecurityLayerBuilder, BuildError> {
        let authorizer = self
            .authorizer
            .into_iter()
            .fold(authorizer, |builder, step| step(builder));
        let builder = SecurityLayer::builder(authorizer.build()?).hashers(self.hashers.build()?);
        let builder = self
            .layer
            .into_iter()
            .fold(builder, |builder, step| step(builder));
        let builder = self
            .provider
            .into_iter()
            .fold(builder, SecurityLayerBuilder::provider);
        let builder = self
            .firewalls
            .into_iter()
            .fold(builder, SecurityLayerBuilder::firewall);
        Ok(self
            .rules
            .into_iter()
            .fold(builder, SecurityLayerBuilder::access_control))
    }

    pub(super) fn forget_hashers(&mut self) {
        self.hashers = crate::password::Hashers::builder();
    }

    /// Builds the layer with stand-ins for all that the application can still add, such as secrets and
    /// stores.
    pub(crate) fn dry_run(
        mut self,
        is_https: bool,
        knows_paths: bool,
    ) -> Result<SecurityLayer, BuildError> {
        if !self.has_providers {
            self.provider = Some(providers::empty_provider());
        }
        self.apply(Authorizer::manual())?
            .secrets(Secrets::new([0; 32])?)
            .https(is_https)
            .trusted_proxies(["0.0.0.0"])
            .record_store(crate::authentication::MemoryRecords::new())
            .build_with_known_paths(match knows_paths {
                true => |path| !path.starts_with(super::item::UNBOUND_ROUTE),
                false => |_| false,
            })
    }
}

fn secrets(security: &Section<'_>, kernel_secret: &str) -> Option<Secrets> {
    let warn = |error: BuildError| {
        for problem in error.problems() {
            security
                .item
                .warn(format!("`kernel.secret` is not used: {problem}"));
        }
    };
    Secrets::new(kernel_secret).map_err(warn).ok()
}

fn decisions(security: &Section<'_>) -> Vec<Step<AuthorizerBuilder>> {
    let pairs = security
        .get("role_hierarchy")
        .map(|item| item.entries(false))
        .unwrap_or_default();
    let pairs = pairs
        .into_iter()
        .filter(|(_, _, item)| !item.is_null())
        .filter_map(|(role, _, item)| Some((role.to_owned(), item.list()?)));
    let mut steps = Vec::from_iter(step(
        Some(Vec::from_iter(pairs)),
        AuthorizerBuilder::role_hierarchy,
    ));
    let Some(manager) = security
        .get("access_decision_manager")
        .map(|item| item.section())
    else {
        return steps;
    };
    manager.unsupported(
        "service",
        "implement `CountVotes`, and name it in `strategy_service`",
    );
    let flag = |name| manager.get(name).and_then(|item| item.flag());
    let (strategy, ties) = (
        manager
            .get("strategy")
            .and_then(|item| item.choice(&STRATEGIES)),
        flag("allow_if_equal_granted_denied"),
    );
    if strategy == Some(Strategy::Consensus) && ties.is_none() {
        manager.item.warn(
            "a tie refuses here, but grants in Symfony; set `allow_if_equal_granted_denied`"
                .to_owned(),
        );
    }
    let custom = manager
        .get("strategy_service")
        .and_then(|item| match strategy {
            None => bound!(item, strategy),
            Some(_) => item.fault("give `strategy` or `strategy_service`, and not both"),
        });
    let all = [
        step(strategy, AuthorizerBuilder::strategy),
        step(custom, |builder, set: SetStrategy| set(builder)),
        step(ties, AuthorizerBuilder::allow_if_equal_granted_denied),
        step(
            flag("allow_if_all_abstain"),
            AuthorizerBuilder::allow_if_all_abstain,
        ),
    ];
    steps.extend(all.into_iter().flatten());
    steps
}
