//! One call for each feature.

use assize::http::ApiKeys;

use super::{Accounts, KeyOptions, Registration};
use crate::Page;

impl Accounts {
    fn with(mut self, pages: impl IntoIterator<Item = Page>) -> Self {
        self.pages.extend(pages);
        self
    }

    /// Lets guests make an account. It is added to your table only once its address has been verified
    /// by a mailed link, so until then it holds no name and no address.
    pub fn registration(self, registration: Registration) -> Self {
        Self {
            registration,
            ..self
        }
        .with([Page::Register, Page::ResendVerification, Page::Verify])
    }

    /// Lets users log in by a mailed link. A user with a second factor is still asked for it.
    pub fn login_link(self) -> Self {
        self.with([Page::LoginLink, Page::OpenLoginLink])
    }

    /// Lets users choose a new password by a mailed link.
    ///
    /// A reset ends all the user's logins and cancels a pending change of address. It removes their
    /// API keys, except for those that they choose to keep. It logs nobody in, and leaves the second
    /// factor as it is.
    pub fn password_reset(self) -> Self {
        self.with([Page::ForgotPassword, Page::ResetPassword])
    }

    /// Lets users change their password by giving the present one. That ends their other logins.
    pub fn change_password(self) -> Self {
        self.with([Page::Password])
    }

    /// Lets users change their address. The new one must be confirmed by a mailed link, in a browser
    /// that is logged in to the account. The old one is then told.
    pub fn change_address(self) -> Self {
        self.with([Page::Address, Page::ConfirmAddress])
    }

    /// Lets users close their account. A `SqlProvider` deletes their row.
    pub fn close_account(self) -> Self {
        self.with([Page::Close])
    }

    /// Lets users set up, replace and remove an authenticator app, and make new recovery codes.
    pub fn authenticator_app(self) -> Self {
        self.with([Page::Authenticator])
    }

    /// Lets users add passkeys, and log in with them. A user who has one can remove their password.
    ///
    /// Needs feature `passkeys`.
    #[cfg(feature = "passkeys")]
    pub fn passkeys(self) -> Self {
        self.with([Page::Passkeys, Page::ConfirmByMail])
    }

    /// Lets users link and unlink their accounts at the firewall's named providers.
    pub fn linked_identities(self) -> Self {
        self.with([Page::Identities, Page::ConfirmByMail])
    }

    /// Lets a first login at a named provider make an account, which has no password. The form has the
    /// fields of your [`registration`](Self::registration), if you have one, and the address is verified by mail.
    pub fn sign_up_by_provider(self) -> Self {
        Self {
            signs_up_by_provider: true,
            ..self
        }
        .with([
            Page::SignUp,
            Page::ResendVerification,
            Page::Verify,
            Page::ConfirmByMail,
        ])
    }

    /// Believes the provider with this name when it says that it has verified an address.
    ///
    /// Signing up with that address then needs no mail. And if an account here has the address, and its
    /// table says that it is verified, **a first login is linked to that account**, unless it has a
    /// second factor or a passkey.
    pub fn trust_addresses_of(mut self, provider: impl Into<String>) -> Self {
        self.trusted_providers.push(provider.into());
        self.with([Page::SignUp])
    }

    /// Lets users see where they are logged in, and end those logins.
    pub fn sessions(self) -> Self {
        self.with([Page::Sessions])
    }

    /// Lets users issue and revoke API keys. Each of the `scopes` comes with the words that offer it.
    ///
    /// A reset reaches these keys and those that a firewall takes directly. If a handler of your own
    /// wraps your keys, call this also where you [`leave_out`](Self::leave_out) the page.
    pub fn api_keys(
        self,
        keys: ApiKeys,
        scopes: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
    ) -> Self {
        let scopes = scopes
            .into_iter()
            .map(|(scope, words)| (scope.into(), words.into()))
            .collect();
        Self {
            api_keys: Some(KeyOptions { keys, scopes }),
            ..self
        }
        .with([Page::ApiKeys])
    }
}
