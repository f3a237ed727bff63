use std::fmt;
use std::pin::Pin;
use std::rc::Rc;

use crate::authorization::{Authorizer, Cause, Security, Subject};
use crate::identity::Token;
use crate::name::{Attribute, names, table};

type Ask<'a> = Box<dyn Fn(&Security, &str) -> Option<Cause> + 'a>;

type Answer<'f> = Pin<Box<dyn Future<Output = Option<Cause>> + 'f>>;
type AskAsync<'a> = Box<dyn Fn(Security, String) -> Answer<'a> + 'a>;

struct Row<'a> {
    label: String,
    ask: Ask<'a>,
    ask_async: Option<AskAsync<'a>>,
}

/// A table of which users may do what with which subjects, for a snapshot test.
///
/// ```
/// use assize::prelude::*;
/// use assize::testing::Matrix;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] name: String }
/// # #[derive(Subject)]
/// # struct Post { author: String }
/// # #[voter(attrs = ["VIEW", "EDIT"], subject = Post)]
/// # struct PostVoter;
/// # impl PostVoter {
/// #     fn can_view(&self, _: Option<&Account>) -> bool { true }
/// #     fn can_edit(&self, user: &Account, post: &Post) -> bool { user.name == post.author }
/// # }
///
/// let authorizer = Authorizer::builder().build()?;
/// let table = Matrix::new(&authorizer, ["VIEW", "EDIT"])
///     .user("guest", Token::anonymous())
///     .user("author", Token::authenticated(Account { name: "author".into() }))
///     .subject("post", Post { author: "author".into() });
///
/// assert_eq!(table.to_string(), "\
/// subject  attribute  guest  author
/// post     VIEW       yes    yes
/// post     EDIT       -      yes
/// ");
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// A cell is `yes` for a grant and `-` for a denial. `NO VOTER` and `FAILED` point to a mistake. If
/// a subject has async voters, add it with [`async_subject`](Self::async_subject) and print the
/// table with [`to_string_async`](Self::to_string_async).
#[must_use]
pub struct Matrix<'a> {
    authorizer: &'a Authorizer,
    attributes: Vec<String>,
    users: Vec<(String, Security)>,
    subjects: Vec<Row<'a>>,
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
        let ask = Box::new(move |security: &Security, attribute: &str| {
            security.decide(attribute, &subject).cause()
        });
        self.subjects.push(Row {
            label: label.to_owned(),
            ask,
            ask_async: None,
        });
        self
    }

    /// Like [`subject`](Self::subject), for a subject with async voters. Print the table with
    /// [`to_string_async`](Self::to_string_async).
    pub fn async_subject(
        mut self,
        label: &str,
        subject: impl Subject<Target: Send + Sync> + 'a,
    ) -> Self {
        let subject = Rc::new(subject);
        self = self.subject(label, Rc::clone(&subject));
        if let Some(row) = self.subjects.last_mut() {
            row.ask_async = Some(Box::new(move |security, attribute| {
                let subject = Rc::clone(&subject);
                Box::pin(async move { security.decide_async(attribute, &subject).await.cause() })
            }));
        }
        self
    }

    /// Returns the table as text. Unlike `to_string`, it can also ask async voters.
    pub async fn to_string_async(&self) -> String {
        let mut causes = Vec::new();
        for (row, attribute, security) in self.cells() {
            causes.push(match &row.ask_async {
                Some(ask) => ask(security.clone(), attribute.to_owned()).await,
                None => (row.ask)(security, attribute),
            });
        }
        self.write(causes.into_iter())
    }

    fn cells(&self) -> impl Iterator<Item = (&Row<'a>, &str, &Security)> {
        self.subjects.iter().flat_map(move |row| {
            let users = move |attribute| {
                self.users
                    .iter()
                    .map(move |(_, security)| (row, attribute, security))
            };
            self.attributes.iter().map(String::as_str).flat_map(users)
        })
    }

    /// `causes` is in the order of [`cells`](Self::cells).
    fn write(&self, mut causes: impl Iterator<Item = Option<Cause>>) -> String {
        let users = self.users.iter().map(|(label, _)| &**label);
        let mut rows = vec![Vec::from_iter(
            ["subject", "attribute"]
                .into_iter()
                .chain(users)
                .map(str::to_owned),
        )];
        for Row { label, .. } in &self.subjects {
            for attribute in &self.attributes {
                let cells = causes
                    .by_ref()
                    .take(self.users.len())
                    .map(|cause| match cause {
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
        table(&rows)
    }
}

impl fmt::Display for Matrix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            &self.write(
                self.cells()
                    .map(|(row, attribute, security)| (row.ask)(security, attribute)),
            ),
        )
    }
}

impl fmt::Debug for Matrix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
