//! `voters` and `guards`.

use clap::Args;
use serde_json::{Value, json};

use crate::authorization::Authorizer;

#[derive(Args, Debug)]
pub(super) struct Format {
    /// Print JSON, and not a table
    #[arg(long)]
    json: bool,
}

impl Format {
    pub(super) fn voters(&self, authorizer: &Authorizer) -> String {
        let rows = authorizer.voters().map(|voter| {
            json!({
                "name": voter.name(), "attributes": Vec::from_iter(voter.attributes()), "prefix": voter.prefix(),
                "subject": voter.subject(), "priority": voter.priority(), "veto": voter.is_veto(), "async": voter.is_async(),
            })
        });
        self.print(
            &[
                "name",
                "subject",
                "priority",
                "veto",
                "async",
                "prefix",
                "attributes",
            ],
            rows.collect(),
        )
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

    fn print(&self, columns: &[&str], rows: Vec<Value>) -> String {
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
