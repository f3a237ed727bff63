//! Finds the mistakes in relations that show without a user.

use super::error::Problem;
use crate::authorization::Authorizer;
use crate::authorization::engine::{
    Audience, Binding, Call, Gathering, NO_DATABASE, Question, Verdict,
};
use crate::authorization::topic::Topic;
use crate::identity::Token;

pub(super) fn audit(
    authorizer: &Authorizer,
    problems: &mut Vec<Problem>,
    warnings: &mut Vec<String>,
) {
    let frozen = &authorizer.0;
    let mut faults = Vec::new();
    match (&frozen.database, frozen.table.relations().next()) {
        (None, Some(binding)) => {
            faults.push(format!("voter {}: {NO_DATABASE}", binding.voter.name()))
        }
        (Some(database), _) if frozen.sql_dialect != Some(database.dialect()) => {
            faults.push("`sql_dialect` contradicts `database`, which makes it needless".to_owned());
        }
        _ => {}
    }
    let guest = authorizer.security(Token::anonymous());
    for binding in frozen.table.relations() {
        let Some((attribute, subject)) = binding.listed_topic() else {
            continue;
        };
        let question = Question::about(&guest, attribute, subject);
        match question.run_without_waiting(admits_guests_by_accident(&question, binding)) {
            Ok(Ok(true)) => warnings.push(format!(
                "voter {} grants {} to guests through a `!`; if that is not meant, add `& Relation::any_user::<YourUser>()`",
                binding.voter.name(),
                Topic(attribute, subject)
            )),
            Ok(Err(Verdict::Failed(failure))) => faults.push(failure.to_string()),
            _ => {}
        }
    }
    faults.sort();
    faults.dedup();
    problems.extend(faults.into_iter().map(Problem::Relation));
}

async fn admits_guests_by_accident<'a>(
    question: &'a Question<'a>,
    binding: &'a Binding,
) -> Result<bool, Verdict> {
    let call = Call::default();
    let mut gathering = Gathering::new(question, &call, Audience::Audit);
    let formula = gathering.ballot_of(binding).await?;
    gathering.complete().await?;
    let model = &gathering.model;
    model
        .check_recursion()
        .map_err(|why| question.relation_failure(why))?;
    Ok(!binding.voter.is_veto()
        && formula.is_some_and(|it| model.admits_guests_only_by_negation(&it)))
}
