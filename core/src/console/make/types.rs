//! One type to fill in. It compiles, and denies until then.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::names::{is_module_name, snake_case};
use super::plan::{Plan, Step};
use crate::BoxError;

pub(super) const VOTER: &str = include_str!("../../../makers/voter.rs.txt");
pub(super) const USER: &str = include_str!("../../../makers/user.rs.txt");
pub(super) const AUTHENTICATOR: &str = include_str!("../../../makers/authenticator.rs.txt");

pub(super) fn voter(
    subject: &str,
    attributes: &[String],
    output: Option<PathBuf>,
) -> Result<Plan, BoxError> {
    let code = voter_code(subject, attributes)?;
    let (mut plan, _) = one_file(&format!("{subject}Voter"), code, output);
    plan.steps.push(Step::new(
        format!(
            "The crate's root must define or import {subject}, with this line above its definition:"
        ),
        "rust",
        "#[derive(assize::Subject)]",
    ));
    Ok(plan)
}

pub(super) fn user(name: &str, output: Option<PathBuf>) -> Plan {
    let code = USER.replace("$Name", name);
    let (mut plan, module) = one_file(name, code, output);
    plan.features = &["authentication"];
    plan.steps.push(Step::new(
        "Give the provider to the security layer's builder:",
        "rust",
        format!(".provider({module}::{name}Provider)"),
    ));
    plan
}

pub(super) fn authenticator(name: &str, output: Option<PathBuf>) -> Plan {
    let code = AUTHENTICATOR
        .replace("$Name", name)
        .replace("$name", &snake_case(name));
    let (mut plan, module) = one_file(name, code, output);
    plan.features = &["http"];
    plan.steps.push(Step::new(
        "Give the authenticator to a firewall:",
        "rust",
        format!(".authenticator({module}::{name})"),
    ));
    plan
}

/// Also gives the module's name.
fn one_file(type_name: &str, code: String, output: Option<PathBuf>) -> (Plan, String) {
    let own_name = snake_case(type_name);
    let named = match &output {
        Some(path) if path.ends_with("mod.rs") => path.parent().and_then(Path::file_name),
        Some(path) => path
            .file_stem()
            .filter(|_| path.extension() == Some("rs".as_ref())),
        None => Some(own_name.as_ref()),
    };
    let named = named
        .and_then(OsStr::to_str)
        .filter(|name| is_module_name(name))
        .map(str::to_owned);
    let path = output.unwrap_or_else(|| format!("src/{own_name}.rs").into());
    let (attribute, module) = match named {
        Some(module) => (String::new(), module),
        None => {
            let from_src = path.strip_prefix("src").unwrap_or(&path);
            (
                format!("#[path = {from_src:?}]\n"),
                format!("app_{own_name}"),
            )
        }
    };
    let declare = Step::new(
        "Declare the module in its parent, such as src/main.rs, or it will not be compiled:",
        "rust",
        format!("{attribute}pub mod {module};"),
    );
    let plan = Plan {
        files: vec![(path, code)],
        steps: vec![declare],
        ..Plan::default()
    };
    (plan, module)
}

fn is_one_case(word: &str) -> bool {
    word == word.to_lowercase() || word == word.to_uppercase()
}

fn voter_code(subject: &str, attributes: &[String]) -> Result<String, BoxError> {
    let (mut methods, mut seen) = (Vec::new(), HashSet::new());
    for attribute in attributes {
        let is_plain = attribute.starts_with(|c: char| c.is_ascii_alphabetic())
            && attribute.split(['_', '.', ':', '-']).all(|word| {
                !word.is_empty()
                    && is_one_case(word)
                    && word.chars().all(|c| c.is_ascii_alphanumeric())
            });
        let method = attribute.to_lowercase().replace(['.', ':', '-'], "_");
        if !is_plain || !seen.insert(method.clone()) {
            return Err(format!(
                "{attribute:?} is repeated, or is not an attribute such as EDIT or post.edit"
            )
            .into());
        }
        methods.push(format!("    fn can_{method}(&self, _user: Option<&dyn User>, _subject: &{subject}) -> bool {{\n        false\n    }}\n"));
    }
    let template = VOTER.replace("$Subject", subject);
    Ok(template
        .replace("$attributes", &format!("{attributes:?}"))
        .replace("$methods\n", &methods.join("\n")))
}
