//! An enforcer for each type. The rules are in the matcher, so there are no policy rows to scan.

use casbin::{CoreApi, DefaultModel, Enforcer, MemoryAdapter};

use super::Prepared;
use crate::workload::{TYPES, Workload, now};

const MODEL: &str = r#"
[request_definition]
r = user, admin, owner, hidden, act
[policy_definition]
p = unused
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = (r.act == "VIEW" && (!r.hidden || r.owner == r.user)) || (r.act == "EDIT" && r.owner == r.user) || (r.act == "DELETE" && ((r.owner == r.user && !r.hidden) || r.admin))
"#;

pub(super) fn prepare(workload: &Workload) -> Prepared<'_> {
    let enforcers = (0..TYPES)
        .map(|_| {
            now(Enforcer::new(
                now(DefaultModel::from_str(MODEL))?,
                MemoryAdapter::default(),
            ))
        })
        .collect::<Result<Vec<_>, _>>()?;
    Ok(workload.contender("casbin 2.20", move |check| {
        let (user, facts) = (&workload.users[check.user], check.facts);
        let request = (
            user.id as i32,
            user.is_admin(),
            facts.owner as i32,
            facts.private,
            check.action.name(),
        );
        enforcers[check.kind]
            .enforce(request)
            .expect("a valid request")
    }))
}
