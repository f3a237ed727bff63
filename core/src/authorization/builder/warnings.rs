//! What is probably a mistake in a set-up, though a program may mean it.

use std::collections::{BTreeMap, BTreeSet};

use super::audit::Auditor;
use crate::authorization::engine::Frozen;
use crate::authorization::topic::Demand;
use crate::authorization::voter::{ROLE_PREFIX, is_a_login_fact};
use crate::authorization::{GuardInfo, VoterInfo};
use crate::name::{Quoted, SubjectType};

pub(super) fn of(frozen: &Frozen, hierarchy: &[(String, Vec<String>)]) -> Vec<String> {
    let mut warnings = Vec::from_iter(role_cycle(hierarchy));
    let own_voters = || frozen.voters.iter().filter(|voter| !voter.is_built_in);
    warnings.extend(
        own_voters()
            .filter(|voter| !voter.is_veto())
            .flat_map(|voter| listed_roles(voter)),
    );
    if let Some(auditor) = Auditor::of(frozen) {
        for veto in own_voters().filter(|voter| voter.is_veto()) {
            let faults = unhandled_attributes(veto, frozen, &auditor);
            warnings.extend(
                faults
                    .iter()
                    .map(|fault| format!("the veto {} may be misspelt: {fault}", veto.name())),
            );
        }
        for guard in GuardInfo::linked() {
            let doubts = guard
                .attributes()
                .into_iter()
                .filter_map(|attribute| auditor.doubt(&attribute));
            warnings.extend(doubts.map(|doubt| format!("guard on {}: {doubt}", guard.site)));
        }
    }
    warnings
}

/// The veto's attributes that no other voter handles. These are only warnings, because an `any`
/// voter or `allow_if_all_abstain` may be what grants them.
fn unhandled_attributes(veto: &VoterInfo, frozen: &Frozen, auditor: &Auditor<'_>) -> Vec<String> {
    let fault = |attribute: &str, subject: Option<&'static SubjectType>| {
        auditor.fault(
            &Demand {
                attribute: attribute.to_owned(),
                subject,
            },
            true,
        )
    };
    let subject = veto.subject_type().filter(|_| !veto.is_for_a_trait());
    let on_values = veto
        .attributes()
        .filter_map(|attribute| fault(attribute, subject));
    let on_types = veto
        .type_attributes()
        .filter_map(|attribute| fault(attribute, None));
    let meets = |prefix: &str, other: &VoterInfo| {
        other.is_fallback()
            || other.covers()
                && other
                    .prefix()
                    .is_some_and(|own| own.starts_with(prefix) || prefix.starts_with(own))
            || !other.is_veto()
                && other
                    .attributes()
                    .chain(other.type_attributes())
                    .any(|name| name.starts_with(prefix))
    };
    let lone_prefix = veto
        .prefix()
        .filter(|prefix| !frozen.voters.iter().any(|other| meets(prefix, other)));
    let on_the_prefix = lone_prefix.map(|prefix| {
        format!(
            "no voter handles an attribute that starts with {}",
            Quoted(prefix)
        )
    });
    on_values.chain(on_types).chain(on_the_prefix).collect()
}

fn listed_roles(voter: &VoterInfo) -> impl Iterator<Item = String> {
    let roles = voter
        .attributes()
        .chain(voter.type_attributes())
        .filter(|name| name.starts_with(ROLE_PREFIX) && !is_a_login_fact(name));
    roles.map(|role| {
        format!(
            "voter {} lists the role {}, which the built-in voter also answers and `has_role` never asks it about; \
             rename the attribute, or make the voter a `veto`",
            voter.name(),
            Quoted(role)
        )
    })
}

/// A warning about the first cycle found in the role hierarchy.
fn role_cycle(hierarchy: &[(String, Vec<String>)]) -> Option<String> {
    let mut unfollowed = BTreeMap::<&str, Vec<&str>>::new();
    for (role, included) in hierarchy {
        unfollowed
            .entry(role)
            .or_default()
            .extend(included.iter().map(String::as_str));
    }
    for (start, _) in hierarchy {
        // A loop, since a chain of roles can be longer than the stack is deep.
        let (mut path, mut on_the_path) = (vec![&**start], BTreeSet::from([&**start]));
        while let Some(&role) = path.last() {
            let Some(next) = unfollowed.get_mut(role).and_then(Vec::pop) else {
                on_the_path.remove(role);
                path.pop();
                continue;
            };
            if !on_the_path.insert(next) {
                return Some(format!(
                    "the role hierarchy has a cycle, in which {} includes {} and so includes itself",
                    Quoted(role),
                    Quoted(next)
                ));
            }
            path.push(next);
        }
    }
    None
}
