//! Checks a question that has relations among its voters, with one query for all of them.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::gather::{Audience, Gathering};
use super::{Binding, BoxFuture, Call, Count, Question, Reply, Verdict};
use crate::authorization::failure::Failure;
use crate::authorization::reason::Reason;
use crate::authorization::relation::{
    Atom, Check, Condition, Database, Plan, Remainder, THE_USER, key_text, row_name,
};
use crate::authorization::rule::Formula;
use crate::authorization::rule::key::Table;
use crate::authorization::verdict::Proofs;
use crate::authorization::vote::Choice;
use crate::authorization::{CastVote, Decision, Vote};

type Subject<'a> = &'a (dyn Any + Send + Sync);

type Preparation = Result<Arc<Prepared>, Verdict>;

/// What the checks of one call know about relations.
#[derive(Default)]
pub(crate) struct Relations {
    /// A transaction to query in place of the authorizer's database.
    pub(crate) database: Option<Arc<dyn Database>>,
    pub(crate) finds_paths: bool,
    /// The plans by type of subject and attribute. A list's items must share them, or their queries
    /// could not be merged.
    prepared: Mutex<HashMap<(TypeId, String), Preparation>>,
}

/// The relations of one question, for one user.
struct Prepared {
    plan: Arc<Plan>,
    table: Option<&'static Table>,
    /// A denial carries this, so that the user is asked to log in again.
    lacks: Proofs,
    /// For each voter that returns a relation, in asking order.
    voters: Vec<Planned>,
}

struct Planned {
    /// `None` abstains.
    condition: Option<Condition>,
    /// A denial has the first reason whose condition does not hold.
    reasons: Vec<(Reason, Condition)>,
    notes: Notes,
}

/// What a voter left in the log of a question that is being explained.
#[derive(Clone, Default)]
struct Notes {
    nested: Vec<Decision>,
    remark: Option<String>,
}

/// A vote that is not counted yet.
struct Cast<'a> {
    binding: &'a Binding,
    /// The vote. For a relation, it counts only if `remainder` does not hold.
    vote: Result<Vote, Failure>,
    remainder: Option<Condition>,
    /// The relation's reasons, each with what is left of its condition after reading the subject.
    reasons: Vec<(Reason, Condition)>,
    notes: Notes,
}

impl Cast<'_> {
    fn is_undecided(&self) -> bool {
        !matches!(self.remainder, None | Some(Formula::Constant(_)))
    }

    /// The conditions that only the database can decide.
    fn open_conditions(&mut self) -> impl Iterator<Item = &mut Condition> {
        let is_undecided = self.is_undecided();
        let of_reasons = self.reasons.iter_mut().map(|(_, unless)| unless);
        let all = self.remainder.iter_mut().chain(of_reasons);
        all.filter(move |it| is_undecided && !matches!(it, Formula::Constant(_)))
    }

    fn reply(&self, if_undecided: bool) -> Reply {
        match (&self.remainder, &self.vote) {
            (Some(Formula::Constant(true)), _) => Reply::Grant,
            _ if if_undecided && self.is_undecided() => Reply::Grant,
            (_, Ok(vote)) => {
                let applying = self.reasons.iter().find(|(_, unless)| !unless.may_hold());
                let reason = applying
                    .map(|(reason, _)| reason)
                    .or(vote.reason.as_ref())
                    .cloned();
                Ok(Vote {
                    reason,
                    ..vote.clone()
                })
                .into()
            }
            (_, Err(failure)) => Reply::Failed(failure.clone()),
        }
    }
}

impl<'a> Question<'a> {
    pub(super) async fn count_with_relations(
        &self,
        subject: Subject<'_>,
        call: &Call,
        votes: &mut Vec<CastVote>,
    ) -> Verdict {
        let verdict = async {
            let prepared = self.prepared(call).await?;
            let mut casts = self.ask_each(&prepared, subject, call).await;
            let finds_paths = self.nested_log.is_some() && call.finds_paths(self.security);
            let remainders =
                finds_paths.then(|| Vec::from_iter(casts.iter().map(|it| it.remainder.clone())));
            let is_needed = self.depends_on_the_undecided(&casts);
            if is_needed || finds_paths {
                // A query that only explains must not change the answer.
                let decided = self.decide_all(&mut casts, &prepared.plan, call).await;
                decided.or_else(|refusal| if is_needed { Err(refusal) } else { Ok(()) })?;
            }
            if let Some(remainders) = remainders {
                self.add_paths(&mut casts, remainders, &prepared, (subject, call))
                    .await;
            }
            Ok(self.count_casts(casts, votes))
        };
        self.report(verdict.await.unwrap_or_else(|refusal: Verdict| refusal))
    }

    /// The vote of one voter that returns a relation, whatever the others say.
    pub(super) fn relation_alone<'b>(
        &'b self,
        binding: &'b Binding,
        subject: Subject<'b>,
        call: &'b Call,
    ) -> BoxFuture<'b, Reply> {
        let reply = async move {
            let prepared = self.prepare(call, |it| std::ptr::eq(it, binding)).await?;
            let mut casts = Vec::from_iter(
                prepared
                    .voters
                    .iter()
                    .map(|it| self.cast(binding, it, prepared.lacks, subject)),
            );
            self.decide_all(&mut casts, &prepared.plan, call).await?;
            Ok(casts.first().map(|cast| cast.reply(false)))
        };
        Box::pin(async {
            match reply.await {
                Ok(Some(reply)) => reply,
                Err(Verdict::Failed(failure)) => Reply::Failed(failure),
                _ => Reply::Error("its relation has no answer".into()),
            }
        })
    }

    fn take_notes(&self) -> Notes {
        self.nested_log.map_or_else(Notes::default, |log| Notes {
            nested: log.take(),
            remark: log.replace_remark(None),
        })
    }

    async fn prepared(&self, call: &Call) -> Preparation {
        if call.shared_by(self.security).is_none() {
            return self.prepare(call, |_| true).await;
        }
        let known = || {
            call.relations
                .prepared
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        let topic = (self.subject_type.id, self.attribute.to_owned());
        if let Some(prepared) = known().get(&topic) {
            return prepared.clone();
        }
        // Otherwise the list's next item could start preparing the same question.
        let _hold = call.loads.hold_turn();
        let prepared = self.prepare(call, |_| true).await;
        known().insert(topic, prepared.clone());
        prepared
    }

    async fn prepare(&self, call: &Call, is_wanted: impl Fn(&Binding) -> bool) -> Preparation {
        let (mut gathering, mut ballots) =
            (Gathering::new(self, call, Audience::Asker), Vec::new());
        for binding in self.voters() {
            if binding.method.signature.returns_a_relation && is_wanted(binding) {
                let formula = gathering.ballot_of(binding).await?;
                ballots.push((formula, gathering.take_reasons(), self.take_notes()));
            }
        }
        gathering.complete().await?;
        let formulas = ballots.iter().flat_map(|(formula, reasons, _)| {
            formula
                .iter()
                .chain(reasons.iter().map(|(_, unless)| unless))
        });
        let planned = gathering.model.plan(formulas, self.asker());
        let (plan, conditions) = planned.map_err(|why| self.relation_failure(why))?;
        let mut conditions = conditions.into_iter();
        let each = |(formula, reasons, notes): (Option<_>, Vec<_>, _)| Planned {
            condition: formula.and_then(|_| conditions.next()),
            reasons: reasons
                .into_iter()
                .map(|(reason, _)| reason)
                .zip(&mut conditions)
                .collect(),
            notes,
        };
        Ok(Arc::new(Prepared {
            plan: plan.into(),
            table: gathering.table,
            lacks: gathering.lacks,
            voters: ballots.into_iter().map(each).collect(),
        }))
    }

    fn cast<'b>(
        &self,
        binding: &'b Binding,
        Planned {
            condition,
            reasons,
            notes,
        }: &Planned,
        lacks: Proofs,
        subject: &dyn Any,
    ) -> Cast<'b> {
        let (reply, remainder) = match condition.as_ref().map(|it| Remainder::of(it, subject)) {
            Some(Remainder { condition, error }) => {
                let denial = Reply::Vote(Vote {
                    lacks,
                    ..Vote::deny()
                });
                (error.map_or(denial, Reply::Error), Some(condition))
            }
            None => (Reply::Abstain, None),
        };
        let on_the_value = |(reason, unless): &(Reason, Condition)| {
            (reason.clone(), Remainder::of(unless, subject).condition)
        };
        Cast {
            binding,
            vote: Count::read(self, &binding.voter, reply),
            remainder,
            reasons: reasons.iter().map(on_the_value).collect(),
            notes: notes.clone(),
        }
    }

    /// Asks the voters in turn. It goes on past an undecided relation, since a later vote may make
    /// the query unnecessary.
    async fn ask_each(
        &self,
        prepared: &Prepared,
        subject: Subject<'_>,
        call: &Call,
    ) -> Vec<Cast<'a>> {
        let counting = &self.security.frozen().counting;
        let (mut relations, mut tally, mut casts) =
            (prepared.voters.iter(), counting.start(), Vec::new());
        for binding in self.voters() {
            let returns_a_relation = binding.method.signature.returns_a_relation;
            let cast = match returns_a_relation.then(|| relations.next()).flatten() {
                Some(relation) => self.cast(binding, relation, prepared.lacks, subject),
                None => Cast {
                    binding,
                    vote: Count::read(
                        self,
                        &binding.voter,
                        self.ask_in(binding, subject, call).await,
                    ),
                    remainder: None,
                    reasons: Vec::new(),
                    notes: self.take_notes(),
                },
            };
            let ends_the_count = match Count::read(self, &binding.voter, cast.reply(false)) {
                _ if cast.is_undecided() => false,
                Err(_) => true,
                Ok(vote) if binding.voter.is_veto() => vote.choice == Choice::Deny,
                // A strategy of the application's may settle differently with the undecided votes.
                Ok(vote) => counting.built_in().is_some() && counting.add(&mut tally, vote.choice),
            };
            casts.push(cast);
            if ends_the_count {
                break;
            }
        }
        casts
    }

    /// Whether the undecided relations can change the verdict. Under a built-in strategy one more
    /// grant never refuses, so it is enough to compare all granting with all denying.
    fn depends_on_the_undecided(&self, casts: &[Cast<'_>]) -> bool {
        let unexplained = Question {
            nested_log: None,
            ..*self
        };
        let verdict_if = |truth| {
            let mut unrecorded = Vec::new();
            let mut count = Count::new(&unexplained, &mut unrecorded);
            let _ = casts
                .iter()
                .any(|cast| count.add(cast.binding, cast.reply(truth)));
            std::mem::discriminant(&count.finish(true))
        };
        self.security.frozen().counting.built_in().is_none()
            || verdict_if(true) != verdict_if(false)
    }

    async fn decide_all(
        &self,
        casts: &mut [Cast<'_>],
        plan: &Arc<Plan>,
        call: &Call,
    ) -> Result<(), Verdict> {
        let undecided = casts.iter().filter(|cast| cast.is_undecided()).count();
        let open = Vec::from_iter(casts.iter_mut().flat_map(Cast::open_conditions));
        if open.is_empty() {
            return Ok(());
        }
        let check = Check {
            plan: Arc::clone(plan),
            conditions: open.iter().map(|it| (**it).clone()).collect(),
            has_reasons: open.len() > undecided,
        };
        let truths = self.query(check, call).await?;
        if truths.len() != open.len() {
            return Err(self.relation_failure("the database's answer is incomplete"));
        }
        for (condition, truth) in open.into_iter().zip(truths) {
            *condition = Formula::Constant(truth);
        }
        Ok(())
    }

    async fn add_paths(
        &self,
        casts: &mut [Cast<'_>],
        remainders: Vec<Option<Condition>>,
        prepared: &Prepared,
        (subject, call): (Subject<'_>, &Call),
    ) {
        let relations = casts
            .iter_mut()
            .zip(remainders)
            .filter(|(cast, _)| cast.binding.method.signature.returns_a_relation);
        for (
            (cast, remainder),
            Planned {
                condition: whole, ..
            },
        ) in relations.zip(&prepared.voters)
        {
            let is_a_grant =
                matches!(cast.reply(false), Reply::Grant) && !cast.binding.voter.is_veto();
            let Some((remainder, whole)) = remainder.zip(whole.as_ref()).filter(|_| is_a_grant)
            else {
                continue;
            };
            let later_names = match (&remainder, self.database(call)) {
                (Formula::Constant(_), _) | (_, Err(_)) => {
                    Ok(names_if_the_value_grants(whole, subject))
                }
                (_, Ok(database)) => database.path(&prepared.plan, &remainder).await,
            };
            let key = prepared.table.and_then(|table| table.key?().read(subject));
            let first = row_name(
                self.subject_type,
                key.iter().flat_map(|key| key.iter()).map(key_text),
            );
            cast.notes.remark = Some(match later_names {
                Ok(names) => [vec![first], names].concat().join(", "),
                Err(error) => format!("the path could not be found: {error}"),
            });
        }
    }

    fn count_casts(&self, casts: Vec<Cast<'_>>, votes: &mut Vec<CastVote>) -> Verdict {
        let mut count = Count::new(self, votes);
        for cast in casts {
            // The verdict is the same either way, and a relation that was not tested cast no vote.
            let reply = if cast.is_undecided() {
                Reply::Abstain
            } else {
                cast.reply(false)
            };
            if let Some(log) = self.nested_log {
                let not_tested = cast
                    .is_undecided()
                    .then(|| "not tested, since the other voters decide".to_owned());
                log.replace_remark(not_tested.or(cast.notes.remark));
                cast.notes.nested.into_iter().for_each(|it| log.push(it));
            }
            if count.add(cast.binding, reply) {
                break;
            }
        }
        count.finish(self.voters().is_covered)
    }
}

/// The rest of the path for a grant that the subject's own columns decide: "you", or nothing if
/// they grant to every user.
fn names_if_the_value_grants(condition: &Condition, subject: &dyn Any) -> Vec<String> {
    let for_a_stranger = condition.replace(false, &mut |atom, _| match atom {
        Atom::Equals(..) => Formula::Constant(false),
        other => Formula::Leaf(other.clone()),
    });
    match Remainder::of(&for_a_stranger, subject).condition {
        Formula::Constant(true) => Vec::new(),
        _ => vec![THE_USER.to_owned()],
    }
}
