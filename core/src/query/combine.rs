//! Counts votes that depend on the row.

use sea_query::Condition;

use super::sql::Writer;
use crate::authorization::internals::{
    Clause, Count, EverySubject, FailureKind, Formula, Question, Reply, Seat, Topic, Verdict,
};
use crate::authorization::{AccessDenied, Strategy};

type Grants = Formula<Clause>;

pub(super) fn refusal(question: &Question<'_>, why: String) -> AccessDenied {
    let topic = Topic(question.attribute, question.subject_type).to_string();
    refused(
        question,
        question.report(Verdict::Failed(
            FailureKind::NoCondition { topic, why }.into(),
        )),
    )
}

fn refused(question: &Question<'_>, verdict: Verdict) -> AccessDenied {
    AccessDenied::unless_granted(verdict, question, None)
        .err()
        .unwrap_or_else(|| AccessDenied::lacking(question.attribute))
}

/// The rows that a voter grants; it denies the others. `None` abstains on all.
async fn ballot(question: &Question<'_>, seat: &Seat) -> Result<Option<Grants>, AccessDenied> {
    let lacking = |what| refusal(question, format!("voter {} {what}", seat.voter.name()));
    if !seat.voter.can_do_without_a_subject() {
        return Err(lacking(
            "is written by hand and may read the subject; if it does not, say so with `Support::ignores_subject`",
        ));
    }
    Ok(match question.ask(seat, &EverySubject).await {
        Reply::NeedsSubject => {
            return Err(lacking(
                "needs the subject; let its method leave it out and return a `Rule`",
            ));
        }
        Reply::Rule(rule) => Some(
            rule.into_clauses(question.subject_type.id)
                .ok_or_else(|| lacking("returned a rule for another type"))?,
        ),
        other => match Count::read(question, seat, other) {
            Ok(vote) => (!vote.is_abstain()).then_some(Formula::Constant(vote.is_grant())),
            Err(failure) => {
                return Err(refused(question, question.report(Verdict::Failed(failure))));
            }
        },
    })
}

/// Every voter is asked, so that a mistake shows whoever the user is.
pub(super) async fn condition(
    question: Question<'_>,
    alias: Option<&str>,
    may_wait: bool,
) -> Result<Condition, AccessDenied> {
    let (jury, counting) = (question.jury(), &question.security.frozen().counting);
    let strategy = counting
        .built_in()
        .ok_or_else(|| refusal(&question, "the strategy is not a built-in one".to_owned()))?;
    if let Some(voter) = jury.async_voter().filter(|_| !may_wait) {
        return Err(refused(&question, question.needs(voter)));
    }
    let is_covered = jury.is_covered;
    let (mut unvetoed, mut ballots) = (Vec::new(), Vec::new());
    for seat in jury {
        if seat.voter.is_veto() {
            &mut unvetoed
        } else {
            &mut ballots
        }
        .extend(ballot(&question, seat).await?);
    }
    if ballots.is_empty() && !is_covered && !counting.allow_if_all_abstain {
        return Err(refused(&question, question.report(Verdict::NoVoter)));
    }

    let writer = Writer { alias };
    let counted = match strategy {
        _ if ballots.is_empty() => Ok(Formula::Constant(counting.allow_if_all_abstain)),
        Strategy::Affirmative => Ok(Formula::join(false, ballots)),
        Strategy::Unanimous => Ok(Formula::join(true, ballots)),
        Strategy::Priority => Ok(Formula::join(true, ballots.into_iter().take(1))),
        Strategy::Consensus => majority(ballots, counting.allow_if_equal_granted_denied, &writer),
    };
    let whole = counted.and_then(|counted| {
        writer.write(Formula::join(true, unvetoed.into_iter().chain([counted])))
    });
    whole
        .map(|expr| Condition::all().add(expr))
        .map_err(|why| refusal(&question, why.to_owned()))
}

fn majority(
    ballots: Vec<Grants>,
    ties_grant: bool,
    writer: &Writer<'_>,
) -> Result<Grants, &'static str> {
    let majority = if ties_grant {
        ballots.len().div_ceil(2)
    } else {
        ballots.len() / 2 + 1
    };
    let needed = majority.saturating_sub(
        ballots
            .iter()
            .filter(|ballot| matches!(ballot, Formula::Constant(true)))
            .count(),
    );
    let open = Vec::from_iter(
        ballots
            .into_iter()
            .filter(|ballot| !matches!(ballot, Formula::Constant(_))),
    );
    Ok(match needed {
        0 => Formula::Constant(true),
        1 => Formula::join(false, open),
        _ if needed > open.len() => Formula::Constant(false),
        _ if needed == open.len() => Formula::join(true, open),
        _ => {
            let enough = writer.at_least(needed, open)?;
            Formula::Leaf(Clause::Sql(Box::new(|_| enough)))
        }
    })
}
