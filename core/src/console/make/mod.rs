//! Code to start from. It compiles, and denies until it is filled in.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use clap::{Args, Subcommand};

use super::Outcome;
use crate::BoxError;

#[derive(Subcommand, Debug)]
pub(super) enum Make {
    /// A voter for a type that your crate's root can name
    Voter {
        /// The subject's type, such as Post
        #[arg(value_parser = type_name)]
        subject: String,
        /// The attributes
        #[arg(long, value_delimiter = ',', default_value = "VIEW,EDIT")]
        attrs: Vec<String>,
        #[command(flatten)]
        place: Place,
    },
    /// A user type and its provider
    User {
        #[arg(default_value = "Account", value_parser = type_name)]
        name: String,
        #[command(flatten)]
        place: Place,
    },
    /// A way to log in
    Authenticator {
        #[arg(default_value = "AppAuthenticator", value_parser = type_name)]
        name: String,
        #[command(flatten)]
        place: Place,
    },
}

#[derive(Args, Debug)]
pub(super) struct Place {
    /// The file to create [default: one in src/, named after the type]
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
}

fn type_name(text: &str) -> Result<String, &'static str> {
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

fn voter(subject: &str, attributes: &[String]) -> Result<String, BoxError> {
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

impl Make {
    pub(super) fn run(self) -> Outcome {
        let (name, code, place) = match self {
            Self::Voter {
                subject,
                attrs,
                place,
            } => (format!("{subject}Voter"), voter(&subject, &attrs)?, place),
            Self::User { name, place } => (
                name.clone(),
                include_str!("../../../makers/user.rs.txt").replace("$Name", &name),
                place,
            ),
            Self::Authenticator { name, place } => (
                name.clone(),
                include_str!("../../../makers/authenticator.rs.txt")
                    .replace("$Name", &name)
                    .replace("$name", &snake_case(&name)),
                place,
            ),
        };
        let path = place
            .output
            .unwrap_or_else(|| format!("src/{}.rs", snake_case(&name)).into());
        let written = path
            .parent()
            .map_or(Ok(()), fs::create_dir_all)
            .and_then(|()| File::create_new(&path)?.write_all(code.as_bytes()));
        match written {
            Ok(()) => Ok(format!(
                "Wrote {}. Declare it with `mod`, or it will not be compiled.\n",
                path.display()
            )),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                Err(format!("{} exists already, and is left as it is", path.display()).into())
            }
            Err(error) => Err(format!("{} cannot be written: {error}", path.display()).into()),
        }
    }
}
