//! One type to fill in. It compiles, and denies until then.

use std::collections::HashSet;
use std::path::PathBuf;

use super::plan::{Plan, Step};
use crate::BoxError;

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
    let code = include_str!("../../../makers/user.rs.txt").replace("$Name", name);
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
    let code = include_str!("../../../makers/authenticator.rs.txt")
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
    let path = output.unwrap_or_else(|| format!("src/{}.rs", snake_case(type_name)).into());
    let named = match path.parent() {
        Some(folder) if path.ends_with("mod.rs") => folder,
        _ => &path,
    };
    let module = named
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    let declare = Step::new(
        "Declare the module in its parent, such as src/main.rs, or it will not be compiled:",
        "rust",
        format!("pub mod {module};"),
    );
    let plan = Plan {
        files: vec![(path, code)],
        steps: vec![declare],
        ..Plan::default()
    };
    (plan, module)
}

pub(super) fn type_name(text: &str) -> Result<String, &'static str> {
    const TAKEN: [&str; 8] = [
        "Self",
        "User",
        "Option",
        "Result",
        "Context",
        "Authenticator",
        "Credentials",
        "Visit",
    ];
    if !text.starts_with(|c: char| c.is_ascii_uppercase())
        || !text.chars().all(|c| c.is_ascii_alphanumeric())
    {
        return Err("write a type's name, such as BlogPost");
    }
    if TAKEN.contains(&text) {
        Err("the generated code needs this name itself")
    } else {
        Ok(text.to_owned())
    }
}

fn snake_case(name: &str) -> String {
    let words = name.char_indices().flat_map(|(index, c)| {
        (index > 0 && c.is_ascii_uppercase())
            .then_some('_')
            .into_iter()
            .chain([c.to_ascii_lowercase()])
    });
    words.collect()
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
    let template = include_str!("../../../makers/voter.rs.txt").replace("$Subject", subject);
    Ok(template
        .replace("$attributes", &format!("{attributes:?}"))
        .replace("$methods\n", &methods.join("\n")))
}
