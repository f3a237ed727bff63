//! The replies of methods that never see the subject, which a list asks for only once.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::group::Voters;
use super::{Binding, Count, Question, Reply};
use crate::authorization::failure::Failure;
use crate::authorization::rule::AnyRule;
use crate::authorization::{Decision, Vote};

#[derive(Default)]
pub(crate) struct SharedReplies(Mutex<ByBinding>);

/// By the binding's address, and then by attribute. `None` for a method that takes the subject.
type ByBinding = BTreeMap<usize, Option<BTreeMap<String, Arc<Shared>>>>;

struct Shared {
    answer: Answer,
    nested: Vec<Decision>,
    remark: Option<String>,
}

enum Answer {
    Vote(Result<Vote, Failure>),
    Rule(Box<dyn AnyRule>),
}

pub(super) enum Found {
    Reply(Reply),
    TakesTheSubject,
    NotAskedYet,
}

fn address(binding: &Binding) -> usize {
    std::ptr::from_ref(binding).addr()
}

impl Shared {
    fn reply(&self, question: &Question<'_>, subject: &dyn Any) -> Reply {
        if let Some(log) = question.nested_log {
            log.replace_remark(self.remark.clone());
            self.nested
                .iter()
                .for_each(|decision| log.push(decision.clone()));
        }
        match &self.answer {
            Answer::Vote(Ok(vote)) => Ok(vote.clone()).into(),
            Answer::Vote(Err(failure)) => Reply::Failed(failure.clone()),
            Answer::Rule(rule) => question
                .security
                .voting(|| Reply::by_rule(&**rule, subject)),
        }
    }
}

impl SharedReplies {
    fn lock(&self) -> MutexGuard<'_, ByBinding> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn find(
        &self,
        question: &Question<'_>,
        binding: &Binding,
        subject: &dyn Any,
    ) -> Found {
        let shared = match self.lock().get(&address(binding)) {
            _ if !binding.voter.can_do_without_a_subject() => return Found::TakesTheSubject,
            Some(None) => return Found::TakesTheSubject,
            Some(Some(replies)) => replies.get(question.attribute).cloned(),
            None => None,
        };
        shared.map_or(Found::NotAskedYet, |shared| {
            Found::Reply(shared.reply(question, subject))
        })
    }

    /// Stores a method's reply about `EverySubject`, and returns the reply for `subject`. `None` if
    /// the method needs the subject.
    pub(super) fn keep(
        &self,
        question: &Question<'_>,
        binding: &Binding,
        reply: Reply,
        subject: &dyn Any,
    ) -> Option<Reply> {
        let answer = match reply {
            Reply::NeedsSubject => {
                self.lock().insert(address(binding), None);
                return None;
            }
            Reply::Rule(rule) => Answer::Rule(rule),
            other => Answer::Vote(Count::read(question, &binding.voter, other)),
        };
        let nested = question
            .nested_log
            .map(|log| log.take())
            .unwrap_or_default();
        let remark = question.nested_log.and_then(|log| log.replace_remark(None));
        let shared = Arc::new(Shared {
            answer,
            nested,
            remark,
        });
        self.lock()
            .entry(address(binding))
            .or_default()
            .get_or_insert_default()
            .insert(question.attribute.to_owned(), Arc::clone(&shared));
        Some(shared.reply(question, subject))
    }

    /// Whether each of these voters is known to take the subject.
    pub(super) fn all_take_the_subject(&self, mut voters: Voters<'_>) -> bool {
        let known = self.lock();
        voters.all(|binding| {
            !binding.voter.can_do_without_a_subject()
                || matches!(known.get(&address(binding)), Some(None))
        })
    }
}
