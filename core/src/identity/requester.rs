use std::error::Error;
use std::fmt;
use std::str::FromStr;

use super::{Token, User};

/// Who asked for a job, as a text to store with it.
///
/// It holds the identifiers of the user and of whoever was impersonating them. It holds no roles
/// and no facts, so put a tenant or the scopes of an API key in the job, and add them again with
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
    user: Option<String>,
    impersonator: Option<String>,
}

const VERSION: &str = "v1";

impl Requester {
    /// The user of this token, and any impersonator.
    pub fn of(token: &Token) -> Self {
        Self {
            user: token.any_user().map(User::identifier),
            impersonator: token.impersonator().map(User::identifier),
        }
    }

    /// Makes an [offline](Token::offline) token of the users as `find` gives them today.
    ///
    /// The token is a guest's if the user or the impersonator is gone, is not enabled, or has
    /// another identifier. This does not check again that the impersonator may impersonate the
    /// user.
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
        for identifier in [&self.impersonator, &self.user].into_iter().flatten() {
            let found = find(identifier.clone()).await?;
            let Some(user) = found.filter(|user| user.identifier() == *identifier) else {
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
        for identifier in self.user.iter().chain(&self.impersonator) {
            write!(f, ".{}:{identifier}", identifier.len())?;
        }
        // Without an end, a text that was cut short could lose its impersonator unnoticed.
        f.write_str(";")
    }
}

impl FromStr for Requester {
    type Err = InvalidRequester;

    fn from_str(text: &str) -> Result<Self, InvalidRequester> {
        let mut rest = text.strip_prefix(VERSION).ok_or(InvalidRequester(()))?;
        let mut next = || {
            let (length, after) = rest.strip_prefix('.')?.split_once(':')?;
            let identifier;
            (identifier, rest) = after.split_at_checked(length.parse().ok()?)?;
            Some(identifier.to_owned())
        };
        let requester = Self {
            user: next(),
            impersonator: next(),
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
