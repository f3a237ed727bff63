//! The top of the file, and `when@environment`.

use std::collections::HashMap;

use super::{Fault, Node, Value};
use crate::name::{Quoted, nearest};

/// Their entries are replaced whole, as in Symfony.
const SHALLOW: [&str; 5] = [
    "parameters",
    "password_hashers",
    "encoders",
    "role_hierarchy",
    "providers",
];

/// The `parameters` and `security` blocks, with the environment's overlay applied.
pub(crate) fn select_environment(
    root: Node,
    environment: &str,
    faults: &mut Vec<Fault>,
) -> (Node, Node) {
    let (mut parameters, mut security) = (Node::default(), Node::default());
    let overlay = root.entries().iter().find(|(key, _)| {
        key.text().and_then(|name| name.strip_prefix("when@")) == Some(environment)
    });
    let blocks = [(&root, true)]
        .into_iter()
        .chain(overlay.map(|(_, block)| (block, false)));
    for (block, is_root) in blocks {
        if !matches!(block.value, Value::Map(_) | Value::Null) {
            faults.push((
                block.position,
                "expected keys such as `security:` here".to_owned(),
            ));
        }
        for (key, value) in block.entries() {
            match key.text().unwrap_or("") {
                "parameters" => merge(&mut parameters, value, "parameters", faults),
                "security" => merge(&mut security, value, "security", faults),
                name if is_root && name.starts_with("when@") => {}
                "imports" => faults.push((
                    key.position,
                    "`imports` is not supported; put everything in one file".to_owned(),
                )),
                name => {
                    let hint = nearest(name, ["security", "parameters"].into_iter()).map_or(
                        "only `security`, `parameters` and `when@...` can stand here".to_owned(),
                        |near| format!("did you mean `{near}`?"),
                    );
                    faults.push((
                        key.position,
                        format!("unknown key {}; {hint}", Quoted(name)),
                    ));
                }
            }
        }
    }
    if matches!(security.value, Value::Null) && faults.is_empty() {
        faults.push((
            root.position,
            "there is no `security` block with anything in it".to_owned(),
        ));
    }
    (parameters, security)
}

fn merge(base: &mut Node, overlay: &Node, name: &str, faults: &mut Vec<Fault>) {
    let name = &*name.replace('-', "_");
    match (&mut base.value, &overlay.value) {
        (Value::List(_) | Value::Text(_), _) if name == "access_control" => {
            faults.push((
                overlay.position,
                "an overlay cannot replace or add to `access_control`; keep all rules in one place"
                    .to_owned(),
            ));
        }
        // These switch a feature on, and leave its options alone.
        (Value::Map(_), Value::Null) => {}
        (Value::Map(_), Value::Text(text)) if text == "true" => {}
        (Value::Map(_), Value::List(items)) if items.is_empty() => {}
        (Value::Map(entries), Value::Map(added)) => {
            let places: HashMap<_, _> = entries
                .iter()
                .enumerate()
                .filter_map(|(index, (key, _))| Some((key.text()?.to_owned(), index)))
                .collect();
            for (key, value) in added {
                match key
                    .text()
                    .and_then(|text| entries.get_mut(*places.get(text)?))
                {
                    Some((_, old)) if SHALLOW.contains(&name) => *old = value.clone(),
                    Some((_, old)) => merge(old, value, key.text().unwrap_or(""), faults),
                    None if name == "firewalls" => faults.push((
                        key.position,
                        "an overlay cannot add a firewall, because their order matters".to_owned(),
                    )),
                    None => entries.push((key.clone(), value.clone())),
                }
            }
        }
        _ => *base = overlay.clone(),
    }
}
