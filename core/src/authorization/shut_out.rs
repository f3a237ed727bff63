//! Distinguishes a user whom the vetoes deny everything from one whom they deny only some
//! attributes.

use std::any::Any;
use std::collections::BTreeSet;

use super::engine::{Call, Count, Question, Verdict};
use super::voter::{AUTHENTICATED, PUBLIC};
use super::{AccessDenied, Security};

impl Security {
    /// Refuses a user whom the vetoes deny `IS_AUTHENTICATED`, all their roles and every named
    /// attribute. It is for a request that needs a logged-in user, and whose later checks are not
    /// known here. Observers are not told.
    pub(crate) async fn deny_if_banned(
        &self,
        request: &(impl Any + Send + Sync),
    ) -> Result<(), AccessDenied> {
        let call = Call::default();
        self.deny_if_all_is_vetoed(&(), &call).await?;
        self.deny_if_all_is_vetoed(request, &call).await
    }

    async fn deny_if_all_is_vetoed<S: Any + Send + Sync>(
        &self,
        subject: &S,
        call: &Call,
    ) -> Result<(), AccessDenied> {
        let question = Question::new::<S>(self, AUTHENTICATED);
        let Some(refusal) = vetoed(question, subject, call).await else {
            return Ok(());
        };
        if matches!(refusal, Verdict::Denied(_)) {
            let roles = self.roles();
            for attribute in roles.iter().chain(self.named_attributes()) {
                if vetoed(
                    Question {
                        attribute,
                        ..question
                    },
                    subject,
                    call,
                )
                .await
                .is_none()
                {
                    return Ok(());
                }
            }
        }
        Err(AccessDenied::of(question.report(refusal), &question))
    }

    /// The attributes that a voter lists, a guard names or `known_attributes` has, except the
    /// public ones.
    fn named_attributes(&self) -> &BTreeSet<String> {
        let (authorizer, frozen) = (self.authorizer(), self.frozen());
        frozen.named_attributes.get_or_init(|| {
            let voters = authorizer.voters().filter(|voter| !voter.is_built_in);
            let listed = voters.flat_map(|voter| voter.attributes().chain(voter.type_attributes()));
            let guarded = super::GuardInfo::linked()
                .into_iter()
                .flat_map(|guard| guard.attributes());
            let known = frozen.known_attributes.iter().flatten().cloned();
            let all = listed.map(str::to_owned).chain(guarded).chain(known);
            all.filter(|name| !PUBLIC.contains(&name.as_str()))
                .collect()
        })
    }
}

async fn vetoed(
    question: Question<'_>,
    subject: &(dyn Any + Send + Sync),
    call: &Call,
) -> Option<Verdict> {
    for binding in question.voters() {
        // The vetoes come first.
        if !binding.voter.is_veto() {
            break;
        }
        let reply = question.ask_unshared(binding, subject, call).await;
        match Count::read(&question, &binding.voter, reply) {
            Ok(vote) if vote.is_deny() => return Some(Verdict::Denied(vote.into_denial())),
            Ok(_) => {}
            Err(failure) => return Some(Verdict::Failed(failure)),
        }
    }
    None
}
