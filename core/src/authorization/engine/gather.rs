//! Asks the voters of a question, and of each permission that their relations name, for formulas.

use std::any::{Any, TypeId};

use super::ballots::Ballots;
use super::whole_rule::Ballot;
use super::{AttributeFor, Binding, Call, Question, Verdict};
use crate::BoxError;
use crate::authorization::failure::FailureKind;
use crate::authorization::reason::Reason;
use crate::authorization::relation::{Asker, Model, Part, Permission};
use crate::authorization::rule::key::Table;
use crate::authorization::rule::{Formula, Reasons};
use crate::authorization::topic::Topic;
use crate::authorization::verdict::Proofs;
use crate::authorization::{Relation, Subject};
use crate::name::SubjectType;

impl<S: Subject + Any> Relation<S> {
    /// Holds if the user is granted `attribute` on this row, by all its voters and vetoes. None of
    /// them may take the subject. The permission may lead back to itself through a
    /// [`via`](Self::via).
    pub fn granted(attribute: impl AttributeFor<S>) -> Self {
        Self::of(Formula::Leaf(Part::Granted(Permission {
            attribute: attribute.text().into(),
            row_type: SubjectType::of::<S>(),
        })))
    }
}

/// For whom the formulas must hold.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Audience {
    /// The user who asks.
    Asker,
    /// Every user of this type, or of any, so no voter may look at the one who asks.
    Everyone(Option<TypeId>),
    /// No user. The audit needs only the formulas' structure, so it calls only the methods that
    /// return relations.
    Audit,
    /// For showing the formulas in the console. Like `Everyone`, but a voter that `Everyone` would
    /// refuse is left out.
    #[cfg(feature = "console")]
    Reader,
}

pub(crate) struct Gathering<'a> {
    root: &'a Question<'a>,
    call: &'a Call,
    audience: Audience,
    /// Each method is called once for an attribute, so that it reads the clock once.
    ballots: Vec<(&'a Binding, String, Option<Formula<Part>>)>,
    /// The table of the root question's subject, once a relation has named it.
    pub(crate) table: Option<&'static Table>,
    pub(crate) model: Model,
    /// The reasons of the relation that a voter returned last.
    reasons: Reasons<Formula<Part>>,
    /// The proofs of login that any voter asked for and did not find.
    pub(super) lacks: Proofs,
    /// The names of the voters that `Audience::Reader` left out.
    #[cfg(feature = "console")]
    pub(crate) left_out: Vec<String>,
}

impl Question<'_> {
    pub(crate) fn has_relations(&self) -> bool {
        self.voters()
            .any(|binding| binding.method.signature.returns_a_relation)
    }

    /// A failed verdict for an error in this question's relations. The caller must report it.
    pub(crate) fn relation_failure(&self, error: impl Into<BoxError>) -> Verdict {
        let topic = Topic(self.attribute, self.subject_type).to_string();
        Verdict::Failed(
            FailureKind::Relation {
                topic,
                error: error.into(),
            }
            .into(),
        )
    }

    pub(crate) fn asker(&self) -> Asker<'_> {
        Asker::Known(self.security.token().any_user().map(|user| user as _))
    }
}

/// The caller must report the verdicts that these methods return as errors.
impl<'a> Gathering<'a> {
    pub(crate) fn new(root: &'a Question<'a>, call: &'a Call, audience: Audience) -> Self {
        Self {
            root,
            call,
            audience,
            ballots: Vec::new(),
            table: None,
            model: Model::default(),
            reasons: Reasons::NONE,
            lacks: Proofs::NONE,
            #[cfg(feature = "console")]
            left_out: Vec::new(),
        }
    }

    /// The root question, marked as nested so that it does not log its own failures.
    fn unreported_root(&self) -> Question<'a> {
        Question {
            depth: self.root.depth.max(1),
            ..*self.root
        }
    }

    /// The formula of one voter of the root question. `None` abstains.
    pub(crate) async fn ballot_of(
        &mut self,
        binding: &'a Binding,
    ) -> Result<Option<Formula<Part>>, Verdict> {
        let ballot = self.ballot(&self.unreported_root(), binding).await?;
        ballot
            .iter()
            .for_each(|formula| self.model.require(formula));
        Ok(ballot)
    }

    /// The reasons of the voter that [`ballot_of`](Self::ballot_of) has just asked. Each applies
    /// unless its formula holds.
    pub(super) fn take_reasons(&mut self) -> Vec<(Reason, Formula<Part>)> {
        let reasons = std::mem::replace(&mut self.reasons, Reasons::NONE);
        let each = reasons.iter().map(|(reason, parts)| {
            let unless = Formula::join(false, parts.iter().cloned());
            self.model.require(&unless);
            (reason.clone(), unless)
        });
        each.collect()
    }

    /// The formula of the whole root question, with the model complete.
    pub(crate) async fn whole(&mut self) -> Result<Formula<Part>, Verdict> {
        let root = self.unreported_root();
        let formula = self.count(&root).await?;
        self.model.require(&formula);
        self.complete().await?;
        if !self.model.has_a_failing_rule() {
            return Ok(formula);
        }
        self.count(&root).await
    }

    /// Defines every permission that the formulas so far lead to.
    pub(crate) async fn complete(&mut self) -> Result<(), Verdict> {
        while let Some(permission) = self
            .model
            .next_undefined()
            .map_err(|why| self.root.relation_failure(why))?
        {
            self.define(permission).await?;
        }
        // Only the complete model shows which voters fail by way of another permission.
        if self.model.has_a_failing_rule() {
            for permission in self.model.permissions() {
                self.define(permission).await?;
            }
        }
        Ok(())
    }

    async fn define(&mut self, permission: Permission) -> Result<(), Verdict> {
        let root = self.root;
        let question = Question {
            depth: root.depth.saturating_add(1),
            is_strict: true,
            ..Question::about(root.security, &permission.attribute, permission.row_type)
        };
        let formula = self
            .count(&question)
            .await
            .map_err(|refusal| match refusal {
                Verdict::NoVoter => root.relation_failure(question.why_unhandled()),
                other => other,
            })?;
        self.model.define(permission, formula);
        Ok(())
    }

    async fn count(&mut self, question: &Question<'_>) -> Result<Formula<Part>, Verdict> {
        let mut ballots = Ballots::new(question)?;
        let table = &self.root.security.frozen().table;
        for binding in table.voters(question.attribute, question.subject_type.id) {
            let ballot = self.ballot(question, binding).await?;
            let mut answered = Vec::new();
            for formula in ballot.iter().filter(|_| !binding.voter.is_veto()) {
                answered.extend(self.model.where_it_answers(formula));
            }
            ballots.add(binding, ballot.map(|it| ballots.if_reached(it)));
            ballots.fails_unless(Formula::join(true, answered));
        }
        ballots.count()
    }

    async fn ballot(
        &mut self,
        question: &Question<'_>,
        binding: &'a Binding,
    ) -> Result<Option<Formula<Part>>, Verdict> {
        let is_known = |known: &&(&Binding, String, _)| {
            std::ptr::eq(known.0, binding) && known.1 == question.attribute
        };
        // A voter for every subject has one binding for all types, and may answer each differently.
        let has_one_type = binding.subject.is_some();
        if let Some((.., ballot)) = self.ballots.iter().find(is_known).filter(|_| has_one_type) {
            return Ok(ballot.clone());
        }
        let ballot = self.ask(question, binding).await?;
        self.ballots
            .push((binding, question.attribute.to_owned(), ballot.clone()));
        Ok(ballot)
    }

    async fn ask(
        &mut self,
        question: &Question<'_>,
        binding: &Binding,
    ) -> Result<Option<Formula<Part>>, Verdict> {
        let signature = binding.method.signature;
        let unknown = Ok(Some(Formula::Leaf(Part::Unknown)));
        let is_for_everyone = signature.returns_a_relation && !signature.takes_the_user_or_cx;
        #[cfg(feature = "console")]
        if self.audience == Audience::Reader && !is_for_everyone {
            self.left_out.push(binding.voter.name().to_owned());
            return Ok(None);
        }
        // The audit skips this for a relation: a voter that could not be built has a placeholder
        // here, and is reported already.
        if self.audience != Audience::Audit || !signature.returns_a_relation {
            question.without_a_subject(binding)?;
        }
        match self.audience {
            Audience::Everyone(_) if !is_for_everyone => {
                let what = "does not hold for all users at once; let its method return a `Relation`, and take neither the user nor `cx`";
                return Err(question.unusable_voter(binding, what));
            }
            Audience::Audit if !signature.returns_a_relation => return unknown,
            _ => {}
        }
        let row_type = question.subject_type;
        let ballot = question.ballot(binding, self.call).await;
        self.lacks.0 |= match &ballot {
            Ok(Ballot::Constant(vote)) => vote.lacks.0,
            Ok(Ballot::Relation(relation)) => relation.lacks.0,
            _ => 0,
        };
        Ok(Some(match ballot {
            Ok(Ballot::Constant(_)) | Err(_) if self.audience == Audience::Audit => return unknown,
            Err(refusal) => return Err(refusal),
            Ok(Ballot::Abstain) => return Ok(None),
            Ok(Ballot::Constant(vote)) => Formula::Constant(vote.is_grant()),
            Ok(Ballot::Rule(rule)) if rule.is_about(row_type.id) => Part::of_rule(rule.into()),
            Ok(Ballot::Relation(relation)) if relation.row_type.id == row_type.id => {
                if row_type.id == self.root.subject_type.id {
                    self.table = relation.table;
                }
                self.reasons = relation.reasons;
                relation.formula
            }
            // A `Relation<()>` has no columns, so it means the same on every row.
            Ok(Ballot::Relation(relation)) if relation.row_type.is::<()>() => {
                self.reasons = relation.reasons;
                relation.formula
            }
            Ok(_) => {
                return Err(question
                    .unusable_voter(binding, "returned a rule or a relation for another type"));
            }
        }))
    }
}
