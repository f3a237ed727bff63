use std::error::Error;
use std::str::FromStr;
use std::{fmt, iter};

use super::{Token, User};

/// Who asked for a job, as a text to store with it.
///
/// It names the user and whoever was impersonating them. It grants no roles and holds no facts, so
/// put a tenant or the scopes of an API key in the job, and add them again with
/// [`Token::with`]. The text is not signed: whoever can write to your queue can act as any user.
///
/// ```
/// use assize::Requester;
/// use assize::prelude::*;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] name: String }
/// # async fn find(name: String) -> std::io::Result<Option<Account>> { Ok(Some(Account { name })) }
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # let [admin, nurse] = ["admin", "nurse"].map(|name| Account { name: name.into() });
///
/// let stored = Requester::of(&Token::authenticated(admin).impersonate(nurse)).to_string();
///
/// // `find` reads a user from your database.
/// let token = stored.parse::<Requester>()?.restore(find).await?;
/// assert_eq!(token.impersonator().unwrap().identifier(), "admin");
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Requester {
    user: Option<Account>,
    impersonator: Option<Account>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Account {
    identifier: String,
    generation: Option<String>,
    /// The roles that the user must still have.
    needed_roles: Vec<String>,
}

const VERSION: &str = "v1";

// In the text, each field is one of these marks, its length in bytes, `:` and its value.
const IDENTIFIER: char = '.';
const GENERATION: char = '@';
const ROLE: char = '!';

/// Takes the field with this mark off the start of `rest`.
fn take_field(rest: &mut &str, mark: char) -> Option<String> {
    let (length, after) = rest.strip_prefix(mark)?.split_once(':')?;
    let value;
    (value, *rest) = after.split_at_checked(length.parse().ok()?)?;
    Some(value.to_owned())
}

impl Account {
    fn of(user: &dyn User, needed_roles: Vec<String>) -> Self {
        Self {
            identifier: user.identifier(),
            generation: user.account_generation(),
            needed_roles,
        }
    }

    fn take(rest: &mut &str) -> Option<Self> {
        Some(Self {
            identifier: take_field(rest, IDENTIFIER)?,
            generation: take_field(rest, GENERATION),
            needed_roles: iter::from_fn(|| take_field(rest, ROLE)).collect(),
        })
    }

    fn fields(&self) -> impl Iterator<Item = (char, &String)> {
        iter::once((IDENTIFIER, &self.identifier))
            .chain(self.generation.iter().map(|value| (GENERATION, value)))
            .chain(self.needed_roles.iter().map(|value| (ROLE, value)))
    }

    fn is_still(&self, user: &dyn User) -> bool {
        let roles = user.roles();
        user.identifier() == self.identifier
            && user.is_of_generation(self.generation.as_deref())
            && self.needed_roles.iter().all(|role| roles.contains(role))
    }
}

impl Requester {
    /// The user of this token, and any impersonator.
    pub fn of(token: &Token) -> Self {
        Self {
            user: token.any_user().map(|user| Account::of(user, Vec::new())),
            // Any of their roles may be the one that lets them impersonate.
            impersonator: (token.impersonator()).map(|user| Account::of(user, user.roles())),
        }
    }

    /// Makes an [offline](Token::offline) token of the users as `find` gives them today.
    ///
    /// The token is a guest's if the user or the impersonator is gone, is not enabled, or has
    /// another identifier or [generation](User::account_generation). It is also a guest's if the
    /// impersonator has lost a role. No voter is asked, so if one of yours decides who may
    /// impersonate, ask it again in the job.
    ///
    /// # Errors
    ///
    /// It returns any error of `find`.
    pub async fn restore<U: User, E, F>(
        &self,
        mut find: impl FnMut(String) -> F,
    ) -> Result<Token, E>
    where
        F: Future<Output = Result<Option<U>, E>>,
    {
        let mut token = None::<Token>;
        for account in [&self.impersonator, &self.user].into_iter().flatten() {
            let found = find(account.identifier.clone()).await?;
            let Some(user) = found.filter(|user| account.is_still(user)) else {
                return Ok(Token::anonymous());
            };
            token = Some(match token {
                Some(impersonator) => impersonator.impersonate(user),
                None => Token::offline(user),
            });
        }
        Ok(token.unwrap_or_else(Token::anonymous))
    }
}

impl fmt::Display for Requester {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(VERSION)?;
        let accounts = self.user.iter().chain(&self.impersonator);
        for (mark, value) in accounts.flat_map(Account::fields) {
            write!(f, "{mark}{}:{value}", value.len())?;
        }
        // Without an end, a text that was cut short could lose its impersonator unnoticed.
        f.write_str(";")
    }
}

impl FromStr for Requester {
    type Err = InvalidRequester;

    fn from_str(text: &str) -> Result<Self, InvalidRequester> {
        let mut rest = text.strip_prefix(VERSION).ok_or(InvalidRequester(()))?;
        let requester = Self {
            user: Account::take(&mut rest),
            impersonator: Account::take(&mut rest),
        };
        // Comparing with the text written back also refuses one that was cut short or has more
        // after its end.
        (requester.to_string() == text)
            .then_some(requester)
            .ok_or(InvalidRequester(()))
    }
}

/// The error for a text that no [`Requester`] has written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InvalidRequester(());

impl fmt::Display for InvalidRequester {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("this text is not a stored requester")
    }
}

impl Error for InvalidRequester {}
