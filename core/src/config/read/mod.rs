//! Turns the YAML tree into builders. It goes on after a mistake, to find as many as it can.

#[macro_use]
mod item;

mod defaults;
mod firewall_features;
mod firewalls;
mod hashers;
#[cfg(feature = "ldap")]
mod ldap;
mod login_options;
mod logins;
#[cfg(feature = "oidc")]
mod oidc;
#[cfg(feature = "oidc")]
mod oidc_login;
mod plan;
mod providers;
mod reading;
mod rules;
mod section;
mod shadows;
#[cfg(feature = "two-factor")]
mod two_factor;

use self::item::Item;
use self::plan::Plan;
use self::reading::{MOST_FINDINGS, Notes};
pub(super) use self::reading::{Reading, Summary};
use super::text::Node;
use crate::authorization::Place;

impl Reading<'_> {
    pub(super) fn security(&self, node: &Node, kernel_secret: Option<&str>) -> Plan {
        Plan::read(&Item::root(self, node).section(), kernel_secret)
    }

    /// Builds the layer, to find the problems that only the builders see. It skips those in an option
    /// that has an error already.
    pub(super) fn dry_run(&self, mut plan: Plan) {
        let Notes {
            faults,
            invalid_paths,
            firewall_positions,
            rule_positions,
            ..
        } = &mut *self.notes.borrow_mut();
        let has_error = |path: &str| {
            let inside = format!("{path}.");
            invalid_paths.contains(path)
                || invalid_paths
                    .range(inside.clone()..)
                    .next()
                    .is_some_and(|next| next.starts_with(&inside))
        };
        if has_error("password_hashers") {
            plan.forget_hashers();
        }
        let knows_paths = !has_error("firewalls") && !has_error("access_control");
        let Some(error) = plan
            .dry_run(false, knows_paths)
            .err()
            .filter(|_| faults.len() < MOST_FINDINGS)
        else {
            return;
        };
        for problem in error.placed() {
            let position = match &problem.place {
                Some(Place::Firewall(name))
                    if has_error(&format!("firewalls.{name}")) || has_error("providers") =>
                {
                    continue;
                }
                Some(Place::AccessRule(index, _))
                    if has_error(&format!("access_control.{}", index + 1)) =>
                {
                    continue;
                }
                Some(Place::Firewall(name)) => firewall_positions.get(name).copied(),
                Some(Place::AccessRule(index, _)) => rule_positions.get(*index).copied(),
                Some(Place::Hasher(_)) | None => None,
            };
            faults.push((position.unwrap_or_default(), problem.text.clone()));
        }
    }
}

#[cfg(all(test, feature = "ldap", feature = "oidc"))]
mod tests {
    use super::*;
    use crate::config::{Bindings, Loader, REFERENCE};

    #[test]
    fn the_reference_is_sound_and_names_every_key() {
        let config = Loader::new()
            .parameter("kernel.secret", "k".repeat(32))
            .load("reference", REFERENCE)
            .unwrap();
        let bindings = Bindings::new();
        let reading = Reading::new(&config.source, &bindings);
        reading.security(&config.security, None);
        let keys = reading.notes.take().known_keys;
        assert!(keys.contains(&"query_string") && keys.contains(&"max_uses"));
        let words = Vec::from_iter(REFERENCE.split(|c: char| !c.is_alphanumeric() && c != '_'));
        assert_eq!(
            Vec::from_iter(keys.into_iter().filter(|key| !words.contains(key))),
            [""; 0]
        );
    }
}
