//! Which kinds of credential, and which scopes, reach a route.

use std::collections::BTreeSet;

use super::joined::Joined;
use crate::http::access::{CredentialLimit, LoginScheme, SchemeKind};
use crate::http::firewall::Shared;

impl Joined {
    /// The route's credential limit, paired with that of each rule that may match.
    fn limits<'a>(&'a self, shared: &'a Shared) -> impl Iterator<Item = [&'a CredentialLimit; 2]> {
        // A credential must pass under every reading of the path, so the first reading's rules cover
        // all that can get in.
        let rules = self.rules_by_reading.first().into_iter().flatten();
        let has_users = self
            .each_firewall(shared)
            .flatten()
            .any(|it| it.has_security);
        rules
            .filter(move |_| has_users)
            .map(|&rule| [&*self.route.limit, shared.access.limit_of(rule)])
    }

    /// Whether a login without a session counts here. It has both `true` and `false` if that depends on
    /// the request.
    pub(super) fn takes_tokens(&self, shared: &Shared) -> BTreeSet<bool> {
        let admits =
            |&rule| CredentialLimit::admit([&self.route.limit, shared.access.limit_of(rule)], None);
        let readings = || self.rules_by_reading.iter();
        let may = readings().all(|rules| rules.iter().any(admits));
        let must = readings().all(|rules| rules.iter().all(admits));
        [may, must].into()
    }

    /// The minimal sets of scopes that reach this route.
    pub(super) fn scopes(&self, shared: &Shared) -> Vec<Vec<String>> {
        let mut sets = BTreeSet::new();
        for [own, of_the_rule] in self
            .limits(shared)
            .filter(|&both| CredentialLimit::admit(both, None))
        {
            let choices = |limit: &CredentialLimit| match &*limit.scopes {
                [] => vec![None],
                scopes => scopes.iter().cloned().map(Some).collect(),
            };
            for one in choices(own) {
                let with = |other| BTreeSet::from_iter(one.clone().into_iter().chain(other));
                sets.extend(
                    choices(of_the_rule)
                        .into_iter()
                        .map(with)
                        .filter(|set| !set.is_empty()),
                );
            }
        }
        let smallest = sets.iter().filter(|set| {
            !sets
                .iter()
                .any(|other| other != *set && other.is_subset(set))
        });
        smallest.map(|set| set.iter().cloned().collect()).collect()
    }

    /// The login schemes with which some request can act as its user here.
    pub(super) fn schemes(&self, shared: &Shared) -> Vec<LoginScheme> {
        let takes_tokens = self
            .limits(shared)
            .any(|both| CredentialLimit::admit(both, None));
        let takes_scopes = !self.scopes(shared).is_empty();
        let session = LoginScheme {
            name: "session",
            kind: SchemeKind::Session(shared.sessions.cookie.name.clone()),
            has_scopes: false,
        };
        let mut schemes = Vec::new();
        for firewall in self
            .each_firewall(shared)
            .flatten()
            .filter(|it| it.has_security)
        {
            let tokens = firewall
                .parts
                .schemes
                .iter()
                .filter(|it| takes_tokens && (takes_scopes || !it.has_scopes));
            for scheme in (!firewall.is_stateless)
                .then_some(&session)
                .into_iter()
                .chain(tokens)
            {
                if !schemes.contains(scheme) {
                    schemes.push(scheme.clone());
                }
            }
        }
        schemes
    }

    /// Whether valid credentials may be ignored here, for lack of a scope or a session.
    pub(super) fn may_ignore_credentials(&self, shared: &Shared) -> bool {
        let mut all = self
            .each_firewall(shared)
            .flatten()
            .flat_map(|it| &it.parts.schemes);
        let is_for_sessions = self
            .limits(shared)
            .any(|both| !CredentialLimit::admit(both, None));
        all.any(|scheme| scheme.has_scopes || is_for_sessions)
    }
}
