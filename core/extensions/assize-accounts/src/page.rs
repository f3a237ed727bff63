//! The name, default path and access level of each page.

use std::time::Duration;

/// Who may open a page.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    Public,
    /// A login that waits for its second factor.
    PendingLogin,
    LoggedIn,
    /// An impersonator is granted neither `Recent` nor `VeryRecent`.
    Recent,
    VeryRecent,
}

impl Access {
    pub(crate) fn attribute(self) -> Option<&'static str> {
        Some(match self {
            Self::Public => return None,
            Self::PendingLogin => "IS_AUTHENTICATED_2FA_IN_PROGRESS",
            Self::LoggedIn => "IS_AUTHENTICATED",
            Self::Recent => "IS_AUTHENTICATED_RECENTLY",
            Self::VeryRecent => "IS_AUTHENTICATED_VERY_RECENTLY",
        })
    }

    /// Whether the page refuses API keys and access tokens.
    pub(crate) fn is_for_sessions_only(self) -> bool {
        !matches!(self, Self::Public | Self::PendingLogin)
    }
}

macro_rules! pages {
    ($($(#[$doc:meta])* $page:ident: $name:literal, $path:literal, $access:ident, $takes_posts:literal;)*) => {
        /// One of the account pages.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Page {$(
            $(#[$doc])*
            #[doc = concat!("\n\nIts name is `", $name, "`, and its default path is `", $path, "`.")]
            $page,
        )*}

        impl Page {
            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$page => $name,)* }
            }

            pub(crate) fn default_path(self) -> &'static str {
                match self { $(Self::$page => $path,)* }
            }

            pub(crate) fn access(self) -> Access {
                match self { $(Self::$page => Access::$access,)* }
            }

            pub(crate) fn takes_posts(self) -> bool {
                match self { $(Self::$page => $takes_posts,)* }
            }
        }
    };
}

pages! {
    /// The pages' stylesheet.
    Stylesheet: "stylesheet", "/login/style.css", Public, false;
    /// The login form, which is also used for re-authentication. The firewall's `login_path` says where
    /// it is.
    Login: "login", "/login", Public, false;
    /// The form for a second factor. The firewall's `auth_form_path` says where it is.
    Code: "code", "/2fa", PendingLogin, false;
    /// Asks for a login link.
    LoginLink: "login_link", "/login/link", Public, true;
    /// A login link leads here, and lasts 10 minutes.
    OpenLoginLink: "open_login_link", "/login/link/open", Public, true;
    /// The registration form.
    Register: "register", "/register", Public, true;
    /// Sends a registration's link again.
    ResendVerification: "resend_verification", "/register/resend", Public, true;
    /// A registration's link leads here, and lasts a day.
    Verify: "verify", "/register/verify", Public, true;
    /// Asks for a reset link.
    ForgotPassword: "forgot_password", "/forgot-password", Public, true;
    /// A reset link leads here, and lasts an hour.
    ResetPassword: "reset_password", "/forgot-password/reset", Public, true;
    /// Leads to the other pages of a user's account.
    Overview: "overview", "/account", LoggedIn, false;
    /// Changes the password.
    Password: "password", "/account/password", Recent, true;
    /// Asks for a change of address.
    Address: "address", "/account/address", VeryRecent, true;
    /// The link to a new address leads here, and lasts an hour.
    ConfirmAddress: "confirm_address", "/account/address/confirm", Recent, true;
    /// Closes the account.
    Close: "close", "/account/close", VeryRecent, true;
    /// Sets up, replaces or removes an authenticator app, and makes new recovery codes.
    Authenticator: "authenticator", "/account/authenticator", VeryRecent, true;
    /// Lists and ends the user's logins.
    Sessions: "sessions", "/account/sessions", Recent, true;
    /// Lists, issues and revokes API keys.
    ApiKeys: "api_keys", "/account/api-keys", VeryRecent, true;
    /// Lists, adds, names and removes passkeys.
    Passkeys: "passkeys", "/account/passkeys", VeryRecent, true;
    /// Re-authenticates a user who has no password, by a mailed link that lasts 10 minutes.
    ConfirmByMail: "confirm_by_mail", "/account/confirm", LoggedIn, true;
    /// The same page for a user who must set up a second factor. It is `confirm` below the set-up page
    /// of `required_for`, since they are a guest everywhere else.
    ConfirmDuringSetUp: "confirm_during_set_up", "/account/authenticator/confirm", LoggedIn, true;
    /// Lists, links and unlinks the user's accounts at identity providers.
    Identities: "identities", "/account/identities", VeryRecent, true;
    /// Where a guest comes after a first login at a provider. The firewall's `sign_up_path` says where it is.
    SignUp: "sign_up", "/register/identity", Public, true;
}

impl Page {
    /// The default lifetime of a mailed link to this page. `None` if no such link leads here.
    pub(crate) fn link_lifetime(self) -> Option<Duration> {
        let minutes = match self {
            Self::OpenLoginLink | Self::ConfirmByMail | Self::ConfirmDuringSetUp => 10,
            Self::ResetPassword | Self::ConfirmAddress => 60,
            Self::Verify => 24 * 60,
            _ => return None,
        };
        Some(Duration::from_secs(minutes * 60))
    }

    /// Where a user asks for another link to this page.
    pub(crate) fn link_request_page(self) -> Self {
        match self {
            Self::OpenLoginLink => Self::LoginLink,
            Self::ResetPassword => Self::ForgotPassword,
            Self::Verify => Self::Register,
            Self::ConfirmAddress => Self::Address,
            other => other,
        }
    }
}
