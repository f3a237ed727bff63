//! The top of the file, and `when@environment`.

use super::merge::Merger;
use super::{Fault, Node, Resolver, Value};
use crate::name::{Quoted, mistyped};

/// The blocks that count in one environment.
pub(crate) struct Selected {
    /// With the overlay applied.
    pub(crate) parameters: Node,
    /// The file's own block and then the overlay's, for [`merge_security`].
    pub(crate) security: Vec<Node>,
    pub(crate) faults: Vec<Fault>,
}

/// One resolved `security` block, with the faults and the warnings of merging it.
pub(crate) fn merge_security(
    blocks: &[Node],
    resolver: &mut Resolver<'_>,
) -> (Node, Vec<Fault>, Vec<Fault>) {
    let mut security = Node::default();
    let mut merger = Merger {
        resolver: Some(resolver),
        ..Merger::default()
    };
    for block in blocks {
        merger.merge(&mut security, block, &["security"]);
    }
    let Merger {
        faults, warnings, ..
    } = merger;
    (resolver.resolve(&security), faults, warnings)
}

pub(crate) fn select_environment(root: Node, environment: &str) -> Selected {
    let (mut parameters, mut security) = (Node::default(), Vec::new());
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
                "security" => security.push(value.clone()),
                name if is_root && name.starts_with("when@") => {}
                "imports" => faults.push((
                    key.position,
                    "`imports` is not supported; put everything in one file".to_owned(),
                )),
                name => {
                    let hint = mistyped(name, ["security", "parameters"].into_iter()).map_or(
                        "it is another bundle's, so remove it; a way to log in of that bundle goes in a firewall's `custom_authenticators`".to_owned(),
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
    if security
        .iter()
        .all(|block| matches!(block.value, Value::Null))
        && faults.is_empty()
    {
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
    }
}
