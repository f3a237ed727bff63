//! Questions that several ordinary voters answer. Under `Affirmative`, the grant of one of them
//! outweighs the denials of the others, which their authors may not expect.

use std::collections::BTreeSet;
use std::fmt;

use super::table::EVERY_SUBJECT;
use super::{Route, Table};
use crate::authorization::topic::Topic;
use crate::name::SubjectType;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Overlap {
    pub(crate) topic: String,
    pub(crate) voters: Vec<String>,
}

impl Overlap {
    pub(crate) const ADVICE: &str = "Under the default strategy, one voter's grant outweighs the others' denials. \
        Make a voter a `veto` if its denial must stand.";
}

impl Table {
    pub(crate) fn overlaps(&self) -> BTreeSet<Overlap> {
        let index = self.coverage_index();
        let mut found = BTreeSet::new();
        for binding in self
            .bindings
            .iter()
            .filter(|binding| binding.voter.covers())
        {
            let Some(name) = binding.name() else { continue };
            // A voter for every subject meets those of each type whose prefix fits.
            let others = index
                .subject_types(name)
                .filter(|_| binding.subject.is_none());
            for subject in others.map(Some).chain([binding.subject]) {
                let voters = self.voters(name, subject.map_or(EVERY_SUBJECT, |subject| subject.id));
                let voters = Vec::from_iter(
                    voters
                        .map(|binding| &binding.voter)
                        .filter(|voter| voter.covers()),
                );
                if voters.len() > 1 && !voters.iter().all(|voter| voter.is_built_in) {
                    let name = if binding.route == Route::Prefix {
                        format!("{name}*")
                    } else {
                        name.to_owned()
                    };
                    found.insert(Overlap {
                        topic: Topic(&name, subject.unwrap_or(SubjectType::of::<()>())).to_string(),
                        voters: voters.iter().map(|voter| voter.name().to_owned()).collect(),
                    });
                }
            }
        }
        found
    }
}

impl fmt::Display for Overlap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} is answered by {}",
            self.topic,
            self.voters.join(" and ")
        )
    }
}
