//! Policies sliced by type and action down to the one that applies; requests and entities prebuilt.

use std::collections::{HashMap, HashSet};
use std::error::Error;

use cedar_policy::{
    Authorizer, Context, Decision, Entities, Entity, EntityUid, PolicySet, Request,
    RestrictedExpression,
};

use super::Prepared;
use crate::workload::{Action, Check, Workload};

pub(super) fn prepare(workload: &Workload) -> Prepared<'_> {
    let prepared = workload
        .checks
        .iter()
        .map(|check| translate(workload, check))
        .collect::<Result<Vec<_>, _>>()?;
    let policies = Action::ALL
        .into_iter()
        .map(policy)
        .collect::<Result<Vec<_>, _>>()?;
    let authorizer = Authorizer::new();
    Ok(workload.contender("cedar 4.15", move |check| {
        let (request, entities) = &prepared[check.index];
        authorizer
            .is_authorized(request, &policies[check.action as usize], entities)
            .decision()
            == Decision::Allow
    }))
}

fn policy(action: Action) -> Result<PolicySet, Box<dyn Error>> {
    let condition = match action {
        Action::View => "!resource.private || resource.owner == principal",
        Action::Edit => "resource.owner == principal",
        Action::Delete => {
            r#"(resource.owner == principal && !resource.private) || principal in Role::"admin""#
        }
    };
    Ok(format!("permit(principal, action, resource) when {{ {condition} }};").parse()?)
}

fn translate(workload: &Workload, check: &Check) -> Result<(Request, Entities), Box<dyn Error>> {
    let uid = |kind: &str, id: &dyn std::fmt::Display| -> Result<EntityUid, Box<dyn Error>> {
        Ok(format!("{kind}::\"{id}\"").parse()?)
    };
    let (user, document) = (
        uid("User", &check.user)?,
        uid(&format!("Type{}", check.kind), &check.index)?,
    );
    let roles = workload.users[check.user]
        .is_admin()
        .then(|| uid("Role", &"admin"))
        .transpose()?;
    let attributes = HashMap::from([
        (
            "owner".to_owned(),
            RestrictedExpression::new_entity_uid(uid("User", &check.facts.owner)?),
        ),
        (
            "private".to_owned(),
            RestrictedExpression::new_bool(check.facts.private),
        ),
    ]);
    let entities = [
        Entity::new_no_attrs(user.clone(), roles.into_iter().collect()),
        Entity::new(document.clone(), attributes, HashSet::new())?,
    ];
    let request = Request::new(
        user,
        uid("Action", &check.attribute)?,
        document,
        Context::empty(),
        None,
    )?;
    Ok((request, Entities::from_entities(entities, None)?))
}
