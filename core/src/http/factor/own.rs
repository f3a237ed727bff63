//! A factor that the application implements.

use std::sync::Arc;

use async_trait::async_trait;

use super::{Factor, Guess, stamp_of_secret};
use crate::BoxError;
use crate::authentication::LoginFailure;
use crate::authentication::signing::digest;
use crate::identity::User;

/// A second factor of your own, such as a code by e-mail.
///
/// Needs feature `two-factor`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::{Firewall, FormLogin, SecondFactor, SecondFactors, TwoFactor};
/// use assize::{BoxError, User};
/// # async fn mail_new_code(_: &dyn User) -> Result<(), BoxError> { Ok(()) }
/// # async fn is_mailed_code(_: &dyn User, code: &str) -> Result<bool, BoxError> {
/// #     Ok(code == "493817")
/// # }
///
/// // `mail_new_code` and `is_mailed_code` are your code.
/// struct CodeByMail;
///
/// #[assize::async_trait]
/// impl SecondFactor for CodeByMail {
///     fn is_set_up(&self, user: &dyn User) -> bool {
///         user.roles().iter().any(|role| role == "ROLE_ADMIN")
///     }
///
///     fn goes_by_mail(&self) -> Option<bool> {
///         Some(true)
///     }
///
///     async fn prepare(&self, user: &dyn User) -> Result<(), BoxError> {
///         mail_new_code(user).await
///     }
///
///     async fn verify(&self, user: &dyn User, code: &str) -> Result<bool, BoxError> {
///         is_mailed_code(user, code).await
///     }
/// }
///
/// let main = Firewall::new("main").form_login(FormLogin::new()).two_factor(TwoFactor::new());
/// let factors = SecondFactors::new().factor(CodeByMail);
/// let mut browser = Browser::new(builder.firewall(main).second_factors(factors).build()?);
///
/// browser.log_in("admin").await;
/// assert_eq!(browser.user().await, "guest");
/// browser.submit("/2fa_check", "two_factor", "_auth_code=493817").await;
/// assert_eq!(browser.user().await, "admin");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
#[async_trait]
pub trait SecondFactor: Send + Sync + 'static {
    /// The name by which a user with several factors chooses this one. `"code"` by default.
    fn name(&self) -> &'static str {
        "code"
    }

    /// Whether the user has this factor. It is called on every request, so read the answer from
    /// `user`.
    fn is_set_up(&self, user: &dyn User) -> bool;

    /// A value that changes when the user replaces this factor, such as the address that codes go
    /// to. When it changes, the logins that passed the old factor end. The default, `None`, never
    /// ends them.
    ///
    /// If the value changes back, those logins work again. So a page of your own that changes it
    /// should also call [`Visit::end_other_sessions`](crate::http::Visit::end_other_sessions).
    fn stamp(&self, user: &dyn User) -> Option<String> {
        let _ = user;
        None
    }

    /// Whether the code is sent to the user's mailbox. A login link or a password reset proves
    /// access to that same mailbox, so a mailed code is no second factor for them. The default,
    /// `None`, means unknown. The account pages then refuse to start if password resets or login
    /// links are on.
    fn goes_by_mail(&self) -> Option<bool> {
        None
    }

    /// Runs after the right password. Send the code here. The layer skips this call after a double
    /// click, after too many unused codes, and while the user has no guesses left.
    async fn prepare(&self, user: &dyn User) -> Result<(), BoxError> {
        let _ = user;
        Ok(())
    }

    /// Whether `code`, which has no spaces and is not empty, is right. The layer limits guesses and
    /// refuses the same code for the next 15 minutes, so let a code expire sooner.
    async fn verify(&self, user: &dyn User, code: &str) -> Result<bool, BoxError>;
}

pub(super) struct OwnFactor(pub(super) Arc<dyn SecondFactor>);

#[async_trait]
impl Factor for OwnFactor {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn stamp(&self, user: &dyn User) -> Option<String> {
        self.0.is_set_up(user).then(|| match self.0.stamp(user) {
            Some(stamp) => digest(&["assize own factor v1", &user.identifier(), &stamp]),
            None => stamp_of_secret(user, ""),
        })
    }

    fn goes_by_mail(&self) -> Option<bool> {
        self.0.goes_by_mail()
    }

    fn has_a_challenge(&self) -> bool {
        true
    }

    async fn challenge(&self, user: &dyn User) -> Result<(), LoginFailure> {
        self.0.prepare(user).await.map_err(LoginFailure::failed)
    }

    async fn verify(&self, guess: Guess<'_>) -> Result<bool, LoginFailure> {
        let is_right = self.0.verify(guess.user, guess.code).await;
        Ok(is_right.map_err(LoginFailure::failed)? && guess.use_up().await?)
    }
}
