//! Finds, before the first check, what would otherwise be refused at run time.

use std::any::{TypeId, type_name};
use std::collections::{BTreeSet, HashSet};
use std::rc::Rc;
use std::sync::Arc;

use super::error::Problem;
use crate::authorization::engine::Frozen;
use crate::authorization::engine::{Coverage, CoverageIndex};
use crate::authorization::fields::LinkedField;
#[cfg(feature = "expression")]
use crate::authorization::guard_site::GuardExpression;
use crate::authorization::support::Mistake;
use crate::authorization::topic::Demand;
use crate::authorization::traits::Traits;
use crate::authorization::voter::{ErasedVoter, ROLE_PREFIX};
use crate::authorization::{GuardInfo, VoterInfo};
use crate::name::{Quoted, SubjectType, nearest_attribute};

pub(super) fn voters(
    voters: &[ErasedVoter],
    required: &[(TypeId, &'static str)],
    traits: &Traits,
) -> Vec<Problem> {
    let present: HashSet<_> = voters
        .iter()
        .filter(|voter| !voter.is_disabled)
        .map(|voter| voter.type_id)
        .collect();
    let absent = required
        .iter()
        .filter(|(type_id, _)| !present.contains(type_id));
    let mut problems: Vec<_> = absent
        .map(|&(_, voter)| Problem::RequiredAbsent(voter))
        .collect();

    for ErasedVoter { info, .. } in voters {
        if let Some(subject) = info.subject_type().filter(|_| info.is_for_a_trait())
            && traits.members(subject.id).next().is_none()
        {
            problems.push(Problem::NoMembers {
                voter: info.name().to_owned(),
                subject,
            });
        }
        problems.extend(listed_types(info, traits));
        if let Some(subject) = info.subject().filter(|subject| is_pointer(subject)) {
            problems.push(Problem::PointerSubject {
                voter: info.name().to_owned(),
                subject,
            });
        } else if let Some(mistake) = &info.support.mistake {
            problems.push(Problem::InSupport(info.name().to_owned(), mistake.clone()));
        }
        let mut seen = HashSet::new();
        if let Some(attribute) = info.attributes().find(|&attribute| !seen.insert(attribute)) {
            let (voter, attribute) = (info.name().to_owned(), attribute.to_owned());
            problems.push(Problem::ListedTwice { voter, attribute });
        }
    }
    problems
}

/// A voter's `types` must be exactly the subjects that are marked with its trait.
fn listed_types(voter: &VoterInfo, traits: &Traits) -> Vec<Problem> {
    let listed = &voter.support.listed_types;
    let Some(object) = voter.subject_type().filter(|_| !listed.is_empty()) else {
        return Vec::new();
    };
    let mut marked = Vec::from_iter(traits.members(object.id).map(|it| it.subject));
    marked.sort_by_key(|subject| subject.full_name());
    let lacks = |types: &[&SubjectType], one: &SubjectType| types.iter().all(|it| it.id != one.id);
    let unlisted = marked
        .iter()
        .filter(|it| lacks(listed, it))
        .map(|it| Mistake::UnlistedType(it));
    let unmarked = listed
        .iter()
        .filter(|it| lacks(&marked, it))
        .map(|it| Mistake::UnmarkedType(it));
    let problem = |mistake| Problem::InSupport(voter.name().to_owned(), mistake);
    unlisted.chain(unmarked).map(problem).collect()
}

/// Whether the type is a reference, `Box`, `Arc` or `Rc`. Checks dereference these, so a voter for
/// one would never be asked. The macro cannot see one behind a type alias.
fn is_pointer(subject: &str) -> bool {
    let starts = [
        type_name::<&()>(),
        type_name::<Box<()>>(),
        type_name::<Arc<()>>(),
        type_name::<Rc<()>>(),
    ];
    starts
        .iter()
        .filter_map(|name| name.split('(').next())
        .any(|start| subject.starts_with(start))
}

pub(super) fn guards(frozen: &Frozen) -> Vec<Problem> {
    let Some(auditor) = Auditor::of(frozen) else {
        return Vec::new();
    };
    let mut problems = Vec::new();
    for guard in GuardInfo::linked() {
        let faults = match guard.site.demands() {
            Ok(demands) => Vec::from_iter(
                demands
                    .iter()
                    .filter_map(|demand| auditor.fault(demand, guard.site.is_async)),
            ),
            Err(fault) => vec![fault],
        };
        #[cfg(feature = "expression")]
        let faults = {
            let voters = frozen.table.voters(
                GuardExpression::ATTRIBUTE,
                TypeId::of::<crate::authorization::subject::NoSubject>(),
            );
            let voter = voters
                .without_fallback()
                .async_voter()
                .filter(|_| guard.site.expression.is_some() && !guard.site.is_async);
            let fault = voter.map(|voter| {
                format!(
                    "its expression needs the async voter {}; make the function an `async fn`",
                    voter.name()
                )
            });
            Vec::from_iter(faults.into_iter().chain(fault))
        };
        problems.extend(faults.into_iter().map(|fault| Problem::Guard {
            guard: guard.site,
            fault,
        }));
    }
    problems
}

pub(super) fn fields(frozen: &Frozen) -> Vec<Problem> {
    let fields = LinkedField::all();
    let Some(auditor) = (!fields.is_empty()).then(|| Auditor::of(frozen)).flatten() else {
        return Vec::new();
    };
    let problem = |field: &'static LinkedField| {
        let fault = auditor.fault(&(field.demand)(), true)?;
        Some(Problem::Field { field, fault })
    };
    fields.into_iter().filter_map(problem).collect()
}

pub(super) fn ambient_guards() -> impl Iterator<Item = Problem> {
    let guards = GuardInfo::linked()
        .into_iter()
        .filter(|guard| guard.site.may_be_ambient);
    guards.map(|guard| Problem::Guard {
        guard: guard.site,
        fault: "it may check the ambient `Security`, which this program refuses; \
                give the function a `&Security` parameter, or name one with `security = expr`"
            .to_owned(),
    })
}

pub(crate) struct Auditor<'a> {
    index: CoverageIndex<'a>,
    known_roles: Option<&'a BTreeSet<String>>,
    known_attributes: Option<&'a BTreeSet<String>>,
}

impl<'a> Auditor<'a> {
    /// `None` for a manual authorizer.
    pub(crate) fn of(frozen: &'a Frozen) -> Option<Self> {
        frozen.is_audited.then(|| Self {
            index: frozen.table.coverage_index(),
            known_roles: frozen.known_roles.as_ref(),
            known_attributes: frozen.known_attributes.as_ref(),
        })
    }

    pub(crate) fn fault(
        &self,
        Demand { attribute, subject }: &Demand,
        is_async: bool,
    ) -> Option<String> {
        match self.index.coverage(attribute, *subject) {
            Coverage::Unhandled => Some(self.index.why_unhandled(attribute, *subject)),
            Coverage::NeedsAsync(voter) if !is_async => Some(format!(
                "{} needs the async voter {}; make the function an `async fn`",
                Quoted(attribute),
                voter.name(),
            )),
            _ if attribute.starts_with(ROLE_PREFIX) => self.unknown_role(attribute),
            _ => self.unknown_attribute(attribute),
        }
    }

    /// A warning for an attribute that reads like an expression, unless a voter or a list of known
    /// names has it.
    pub(crate) fn doubt(&self, attribute: &str) -> Option<String> {
        let is_named = [self.known_roles, self.known_attributes]
            .into_iter()
            .flatten()
            .any(|known| known.contains(attribute));
        let is_odd = attribute.contains(|c: char| c.is_whitespace() || "(),|&!".contains(c));
        (is_odd && !is_named && !self.index.is_listed(attribute)).then(|| {
            format!("{} is taken for one name; list several attributes one by one, or write an expression", Quoted(attribute))
        })
    }

    fn unknown_attribute(&self, attribute: &str) -> Option<String> {
        let known = self.known_attributes?;
        // `known_attributes` does not restrict a prefix voter unless some name in it has that
        // prefix.
        let is_beyond_the_list = |prefix| !known.iter().any(|name| name.starts_with(prefix));
        if known.contains(attribute)
            || self.index.is_listed(attribute)
            || self
                .index
                .prefix_of(attribute)
                .is_some_and(is_beyond_the_list)
        {
            return None;
        }
        Some(format!(
            "{} is not a known attribute; {}",
            Quoted(attribute),
            hint(attribute, known, "known_attributes")
        ))
    }

    fn unknown_role(&self, attribute: &str) -> Option<String> {
        let known = self.known_roles?;
        if known.contains(attribute) || self.index.is_listed(attribute) {
            return None;
        }
        Some(format!(
            "{} is not a known role; {}",
            Quoted(attribute),
            hint(attribute, known, "known_roles")
        ))
    }
}

fn hint(attribute: &str, known: &BTreeSet<String>, list: &str) -> String {
    match nearest_attribute(attribute, known.iter().map(String::as_str)) {
        Some(name) => format!("did you mean {}?", Quoted(name)),
        None => format!("add it to `{list}`"),
    }
}
