//! Which kinds of credential, and which scopes, reach a route.

use std::collections::BTreeSet;

use super::joined::Joined;
use crate::http::access::{CredentialLimit, LoginScheme, SchemeKind};
use crate::http::firewall::Shared;

impl Joined {
    /// Each pair of the route's limit and a rule's that some request may meet.
    fn limits<'a>(&'a self, shared: &'a Shared) -> impl Iterator<Item = [&'a CredentialLimit; 2]> {
        // Every reading must admit a credential, so any one of them shows all that can get in.
        let rules = self.rules_by_reading.first().into_iter().flatten();
        let has_users = self
            .each_firewall(shared)
            .flatten()
            .any(|it| it.has_security);
        rules
            .filter(move |_| has_users)
            .map(|&rule| [&*self.route.limit, shared.access.limit_of(rule)])
    }

    /// Each answer that some request may get to whether a login without a session counts here.
    pub(super) fn takes_tokens(&self, shared: &Shared) -> BTreeSet<bool> {
        let admits =
            |&rule| CredentialLimit::admit([&self.route.limit, shared.access.limit_of(rule)], None);
        let readings = || self.rules_by_reading.iter();
        let may = readings().all(|rules| rules.iter().any(admits));
        let must = readings().all(|rules| rules.iter().all(admits));
        [may, must].into()
    }

    /// Each set of scopes that is enough, and that holds no smaller one.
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

    /// Those with which some request can act as its user here.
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

    /// Whether a request may bring right credentials that do not count here.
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
