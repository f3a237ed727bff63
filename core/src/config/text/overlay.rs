//! The top of the file, and `when@environment`.

use super::merge::Merger;
use super::{Fault, Node, Value};
use crate::name::{Quoted, nearest};

/// The `parameters` and `security` blocks, with the environment's overlay applied.
pub(crate) struct Selected {
    pub(crate) parameters: Node,
    pub(crate) security: Node,
    pub(crate) faults: Vec<Fault>,
    pub(crate) warnings: Vec<Fault>,
}

pub(crate) fn select_environment(root: Node, environment: &str) -> Selected {
    let (mut parameters, mut security) = (Node::default(), Node::default());
    let (mut merger, mut faults) = (Merger::default(), Vec::new());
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
                "parameters" => merger.merge(&mut parameters, value, &["parameters"]),
                "security" => merger.merge(&mut security, value, &["security"]),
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
    faults.extend(merger.faults);
    Selected {
        parameters,
        security,
        faults,
        warnings: merger.warnings,
    }
}
