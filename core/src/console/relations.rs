//! `relations`.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::Outcome;
use super::listing::Format;
use crate::authorization::Authorizer;
use crate::query::{Outline, outlines};

pub(super) fn list(format: &Format, authorizer: &Authorizer) -> Outcome {
    let outlines = outlines(authorizer)?;
    if format.json {
        return Ok(format!(
            "{:#}\n",
            Value::from_iter(outlines.iter().map(as_json))
        ));
    }
    if outlines.is_empty() {
        return Ok("No voter with a list of attributes returns a relation.\n".to_owned());
    }
    let mut text = String::from_iter(outlines.iter().map(as_text));
    text += "These columns are looked up, so each line wants an index that starts with them:\n";
    let lookups = BTreeSet::from_iter(outlines.iter().flat_map(|it| &it.lookups));
    text.extend(lookups.into_iter().map(|it| format!("  {it}\n")));
    Ok(text)
}

fn as_json(it: &Outline) -> Value {
    json!({
        "attribute": it.attribute, "subject": it.subject, "definition": it.definition,
        "left_out": it.left_out, "check": it.check, "list": it.list, "lookups": it.lookups,
    })
}

fn as_text(it: &Outline) -> String {
    let mut text = format!("{:?} on {}\n", it.attribute, it.subject);
    text.extend(it.definition.iter().map(|line| format!("  {line}\n")));
    let left_out =
        |voter| format!("  left out: {voter}, which takes the user, `cx` or the subject\n");
    text.extend(it.left_out.iter().map(left_out));
    text + &format!("  check: {}\n  list: {}\n\n", it.check, it.list)
}
