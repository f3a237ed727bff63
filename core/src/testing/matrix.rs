use std::fmt;

use crate::authorization::{Authorizer, Cause, Security, Subject};
use crate::identity::Token;
use crate::name::{Attribute, names, table};

type Ask<'a> = Box<dyn Fn(&Security, &str) -> Option<Cause> + 'a>;

/// Users by attributes by subjects. `Display` prints the table, for a snapshot test: `yes`, `-`,
/// or `NO VOTER` or `FAILED` for a mistake. Async voters cannot be asked.
#[must_use]
pub struct Matrix<'a> {
    authorizer: &'a Authorizer,
    attributes: Vec<String>,
    users: Vec<(String, Security)>,
    subjects: Vec<(String, Ask<'a>)>,
}

impl<'a> Matrix<'a> {
    /// A table of these attributes.
    pub fn new(authorizer: &'a Authorizer, attributes: impl IntoIterator<Item: Attribute>) -> Self {
        let attributes = names(attributes).collect();
        Self {
            authorizer,
            attributes,
            users: Vec::new(),
            subjects: Vec::new(),
        }
    }

    /// Adds a column.
    pub fn user(mut self, label: &str, token: Token) -> Self {
        self.users
            .push((label.to_owned(), self.authorizer.security(token)));
        self
    }

    /// Adds a row for each attribute.
    pub fn subject(mut self, label: &str, subject: impl Subject + 'a) -> Self {
        self.subjects.push((
            label.to_owned(),
            Box::new(move |security, attribute| security.decide(attribute, &subject).cause()),
        ));
        self
    }
}

impl fmt::Display for Matrix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows = vec![Vec::from_iter(
            ["subject", "attribute"]
                .into_iter()
                .chain(self.users.iter().map(|(label, _)| &**label))
                .map(str::to_owned),
        )];
        for (label, ask) in &self.subjects {
            for attribute in &self.attributes {
                let cells = self
                    .users
                    .iter()
                    .map(|(_, security)| match ask(security, attribute) {
                        None => "yes",
                        Some(Cause::Denied) => "-",
                        Some(Cause::NoVoter) => "NO VOTER",
                        Some(Cause::Failed) => "FAILED",
                    });
                rows.push(
                    [&**label, attribute]
                        .into_iter()
                        .chain(cells)
                        .map(str::to_owned)
                        .collect(),
                );
            }
        }
        f.write_str(&table(&rows))
    }
}

impl fmt::Debug for Matrix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
