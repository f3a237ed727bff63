//! `voters` and `guards`.

use clap::Args;
use serde_json::{Value, json};

use crate::authorization::{Authorizer, Overlap};

#[derive(Args, Debug)]
pub(super) struct Format {
    /// Print JSON, and not a table
    #[arg(long)]
    pub(super) json: bool,
}

impl Format {
    pub(super) fn voters(&self, authorizer: &Authorizer) -> String {
        let overlaps = authorizer.0.table.overlaps();
        let rows = authorizer.voters().map(|voter| {
            let mut row = json!({
                "name": voter.name(), "attributes": Vec::from_iter(voter.attributes()), "prefix": voter.prefix(),
                "subject": voter.subject(), "priority": voter.priority(), "veto": voter.is_veto(), "async": voter.is_async(),
            });
            let own = overlaps.iter().filter(|overlap| overlap.voters.iter().any(|name| name == voter.name()));
            let rare = [
                ("type_attributes", json!(Vec::from_iter(voter.type_attributes()))),
                ("fallback", json!(voter.is_fallback())),
                ("overlaps", json!(Vec::from_iter(own.map(|overlap| &overlap.topic)))),
            ];
            if let Some(row) = row.as_object_mut() {
                let used = rare.into_iter().filter(|(_, value)| *value != json!([]) && *value != false);
                row.extend(used.map(|(key, value)| (key.to_owned(), value)));
            }
            row
        });
        let rows = Vec::from_iter(rows);
        let rare = ["fallback", "type_attributes"]
            .into_iter()
            .filter(|column| rows.iter().any(|row| row.get(column).is_some()));
        let usual = [
            "name",
            "subject",
            "priority",
            "veto",
            "async",
            "prefix",
            "attributes",
        ];
        let mut text = self.print(&Vec::from_iter(usual.into_iter().chain(rare)), rows);
        if !self.json && !overlaps.is_empty() {
            text.extend(
                overlaps
                    .iter()
                    .map(|overlap| format!("\noverlap: {overlap}")),
            );
            text += &format!("\n{}\n", Overlap::ADVICE);
        }
        text
    }

    pub(super) fn guards(&self, authorizer: &Authorizer) -> String {
        let rows = authorizer.guards().map(|guard| {
            json!({ "function": guard.function(), "module": guard.module(), "attributes": guard.attributes(), "file": guard.file(), "line": guard.line() })
        });
        self.print(
            &["module", "function", "attributes", "file", "line"],
            rows.collect(),
        )
    }

    pub(super) fn print(&self, columns: &[&str], rows: Vec<Value>) -> String {
        if self.json {
            return format!("{:#}\n", Value::from(rows));
        }
        let cells = rows.iter().map(|row| {
            Vec::from_iter(
                columns
                    .iter()
                    .map(|column| row.get(column).map(cell).unwrap_or_default()),
            )
        });
        crate::name::table(&Vec::from_iter(
            [columns.iter().map(|column| column.to_uppercase()).collect()]
                .into_iter()
                .chain(cells),
        ))
    }
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null | Value::Bool(false) => "-".to_owned(),
        Value::Bool(true) => "yes".to_owned(),
        Value::String(text) if text.is_empty() => "(any)".to_owned(),
        Value::String(text) => text.clone(),
        Value::Array(items) => Vec::from_iter(items.iter().map(cell)).join(", "),
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use std::any::Any;

    use super::*;
    use crate::BoxError;
    use crate::authorization::{Context, Support, Vote, Voter};

    struct Editors(Support);

    impl Voter for Editors {
        fn supports(&self) -> Support {
            self.0.clone()
        }

        fn vote(&self, _: &str, _: &dyn Any, _: &Context<'_>) -> Result<Vote, BoxError> {
            Ok(Vote::deny())
        }
    }

    #[test]
    fn two_ordinary_voters_on_one_question_are_an_overlap_and_a_veto_is_none() {
        let edit = Support::attributes(["EDIT"]);
        for (second, overlaps) in [(edit.clone(), true), (edit.clone().veto(), false)] {
            let authorizer = Authorizer::manual()
                .voter(Editors(edit.clone()))
                .voter(Editors(second))
                .build()
                .unwrap();
            let [text, json] = [false, true].map(|json| Format { json }.voters(&authorizer));
            assert_eq!(
                text.contains("overlap: \"EDIT\" is answered by Editors and Editors"),
                overlaps
            );
            assert_eq!(json.contains("\"overlaps\""), overlaps);
        }
    }
}
