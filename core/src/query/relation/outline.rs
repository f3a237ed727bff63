//! Describes a program's relations, for the `relations` command.

use std::collections::BTreeSet;

use super::lists::list;
use crate::authorization::internals::{
    AnyRule, Asker, Audience, Call, Formula, Gathering, Key, Part, Question, Shape, Verdict,
};
use crate::authorization::{AccessDenied, Authorizer, SqlDialect};
use crate::identity::Token;
use crate::query::statement::Draft;
use crate::query::{sql, terms};

/// One question that a relation answers.
pub(crate) struct Outline {
    pub(crate) attribute: String,
    pub(crate) subject: String,
    /// Indented lines.
    pub(crate) definition: Vec<String>,
    /// The voters whose answer depends on who asks.
    pub(crate) left_out: BTreeSet<String>,
    /// Conditions on the subject's table, in which `you` is the user's row.
    pub(crate) check: String,
    pub(crate) list: String,
    /// The keys that the SQL looks up, each as `table (columns)`.
    pub(crate) lookups: BTreeSet<String>,
}

/// A voter with a `prefix` or `any` has no list of attributes, so it adds no outline of its own.
pub(crate) fn outlines(authorizer: &Authorizer) -> Result<Vec<Outline>, AccessDenied> {
    let (frozen, guest) = (&authorizer.0, authorizer.security(Token::anonymous()));
    let mut topics = Vec::from_iter(frozen.table.relations().filter_map(|it| it.listed_topic()));
    topics.sort_by_key(|(attribute, subject)| (subject.to_string(), subject.id, *attribute));
    topics.dedup_by_key(|(attribute, subject)| (subject.id, *attribute));
    let mut outlines = Vec::new();
    for ((attribute, subject), dialect) in topics.into_iter().zip(frozen.sql_dialect.iter().cycle())
    {
        let question = Question::about(&guest, attribute, subject);
        let outline = question
            .run_without_waiting(outline(&question, *dialect))
            .flatten();
        outlines.push(outline.map_err(|refusal| AccessDenied::of(refusal, &question))?);
    }
    Ok(outlines)
}

async fn outline(question: &Question<'_>, dialect: SqlDialect) -> Result<Outline, Verdict> {
    let call = Call::default();
    let mut gathering = Gathering::new(question, &call, Audience::Reader);
    let formula = gathering.whole().await?;
    let planned = gathering.model.plan([&formula], Asker::Row(None));
    let (plan, conditions) = planned.map_err(|why| question.relation_failure(why))?;
    let [check, list] = [Shape::RowByRow, Shape::FromTheUser].map(|shape| {
        let text = |it| match list((&plan, it), (gathering.table, None), shape, dialect) {
            Ok(statement) => statement.text(dialect),
            Err(why) => format!("none, since {why}"),
        };
        conditions.iter().map(text).collect()
    });
    let mut lookups = BTreeSet::new();
    gathering.model.each_part(&formula, |part| match part {
        Part::User(own, theirs, _) => lookups.extend([own, theirs].map(columns)),
        Part::Via(via) => lookups.extend([&via.own, &via.theirs].map(columns)),
        _ => {}
    });
    let mut definition = Vec::new();
    describe(&formula, 0, dialect, &mut definition);
    Ok(Outline {
        attribute: question.attribute.to_owned(),
        subject: question.subject_type.to_string(),
        definition,
        left_out: gathering.left_out.into_iter().collect(),
        check,
        list,
        lookups,
    })
}

fn columns(key: &Key) -> String {
    format!(
        "{} ({})",
        key.table_name,
        Vec::from_iter(key.names()).join(", ")
    )
}

fn describe(formula: &Formula<Part>, depth: usize, dialect: SqlDialect, lines: &mut Vec<String>) {
    let (line, inner) = match formula {
        Formula::Constant(true) => ("always".to_owned(), Vec::new()),
        Formula::Constant(false) | Formula::TooDeep => ("never".to_owned(), Vec::new()),
        Formula::Not(inner) => ("not".to_owned(), vec![&**inner]),
        Formula::All(parts) => ("all of".to_owned(), parts.iter().collect()),
        Formula::Any(parts) => ("any of".to_owned(), parts.iter().collect()),
        Formula::AtLeast(needed, parts) => {
            (format!("at least {needed} of"), parts.iter().collect())
        }
        Formula::Leaf(part) => {
            let inner = match part {
                Part::Via(via) => vec![&via.formula],
                _ => Vec::new(),
            };
            (line_of(part, dialect), inner)
        }
    };
    lines.push("  ".repeat(depth) + &line);
    for formula in inner {
        describe(formula, depth + 1, dialect, lines);
    }
}

fn line_of(part: &Part, dialect: SqlDialect) -> String {
    match part {
        Part::Rule(rule) => text_of(&**rule, dialect),
        Part::User(own, theirs, _) => format!("{} is the user's {}", columns(own), columns(theirs)),
        Part::Users(of_type, rule) if rule.constant() == Some(true) => {
            format!("the user is any {of_type}")
        }
        Part::Users(_, rule) => format!("the user has {}", text_of(&**rule, dialect)),
        Part::Via(via) => format!("via {} to {}", columns(&via.own), columns(&via.theirs)),
        Part::Granted(permission) => format!("granted {permission}"),
        Part::Unknown => "unknown".to_owned(),
    }
}

fn text_of(rule: &dyn AnyRule, dialect: SqlDialect) -> String {
    let mut draft = Draft::new(dialect);
    let expr = sql::write(&terms::terms(&rule.clauses(), None, Some(dialect)));
    let text = expr.and_then(|expr| draft.expr(&expr));
    let statement = text.and_then(|text| draft.finish(&text));
    statement.map_or_else(str::to_owned, |it| it.text(dialect))
}
