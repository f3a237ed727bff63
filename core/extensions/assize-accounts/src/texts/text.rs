//! Every text, in English. An id is public API, since translations and JSON errors name it.

use super::Text;

macro_rules! texts {
    ($($id:ident = $english:literal;)*) => {
        $(pub(crate) const $id: Text = Text { id: stringify!($id), english: $english };)*

        pub(super) const ALL: &[Text] = &[$($id),*];
    };
}

/// Whether `key` is spelt like an id but names no text, which is probably a typo.
pub(crate) fn is_unknown_id(key: &str) -> bool {
    let is_in_capitals = key.bytes().all(|it| it.is_ascii_uppercase() || it == b'_');
    is_in_capitals && key.contains('_') && by_id(key).is_none()
}

pub(super) fn by_id(id: &str) -> Option<Text> {
    ALL.iter().copied().find(|text| text.id == id)
}

texts! {
    LAYOUT_ACCOUNT = "Your account";
    LAYOUT_LOG_OUT = "Log out";
    LAYOUT_HOME = "Go to the home page";
    LABEL_NAME = "Name";
    LABEL_ADDRESS = "E-mail address";
    LABEL_PASSWORD = "Password";
    LABEL_NEW_PASSWORD = "New password";
    BUTTON_CANCEL = "Cancel";
    BUTTON_CONTINUE = "Continue";
    REFUSED_TITLE = "That cannot be done";
    NEEDS_A_SESSION = "This page needs a login in a browser. A key or a token does not open it.";
    FORM_STALE = "This page was out of date, so this attempt changed nothing. If you have not sent the form before, send it again.";
    FORM_TOO_OFTEN = "That has been tried too often. Try again after {time}.";

    // These are the security layer's own words, so that they can be translated.
    LOGIN_INVALID = "Invalid credentials.";
    LOGIN_UNKNOWN = "There is no such user.";
    LOGIN_DISABLED = "This account is disabled.";
    LOGIN_LOCKED = "This account is locked.";
    LOGIN_EXPIRED = "This account has expired.";
    LOGIN_PASSWORD_EXPIRED = "The password has expired.";
    LOGIN_STALE = "Invalid CSRF token. Reload the page and try again.";
    LOGIN_FORM_DROPPED = "Nothing was saved. Log in, and then send the form again.";
    LOGIN_OTHER_ACCOUNT = "Confirm with the account that you are logged in to, or log out first.";
    LOGIN_NOT_ASKED_AGAIN = "The identity provider did not ask you to log in again.";
    LOGIN_FACTOR_BY_MAIL = "Your second factor goes by mail too, so log in with your password.";
    LOGIN_IMPERSONATING = "You may not act as that user.";
    LOGIN_THROTTLED_BRIEFLY = "Too many failed login attempts. Try again in a minute.";
    LOGIN_THROTTLED = "Too many failed login attempts. Try again in {minutes} minutes.";
    CODE_INVALID = "That code is wrong or has been used.";

    LOGIN_TITLE = "Log in";
    LOGIN_AGAIN_TITLE = "Confirm that it is you";
    LOGIN_REMEMBER = "Remember me";
    LOGIN_BUTTON = "Log in";

    CODE_TITLE = "Enter your code";
    CODE_LABEL = "Code";
    CODE_HINT_APP = "Your authenticator app shows it.";
    CODE_HINT_RECOVERY = "If you have lost your phone, enter a recovery code.";
    CODE_TRUST = "Do not ask again in this browser";
    CODE_SEND = "Send a code: {factor}";

    LOGGED_IN = "You are logged in.";
    ADDRESS_INVALID = "That is not an e-mail address.";
    LINK_SEND = "Send the link";
    LINK_SENT_TITLE = "Check your mail";
    LINK_SENT = "If {address} has an account that can use a link, we have sent one there.";
    LINK_DEAD_TITLE = "This link does not work";
    LINK_DEAD = "It has expired, has been used, or has been replaced by a newer one.";
    LINK_ASK_AGAIN = "Ask for a new link";
    LOGIN_LINK_TITLE = "Log in by a mailed link";
    LOGIN_LINK_BUTTON = "Log in as {name}";

    FORGOT_TITLE = "Forgot your password?";
    FORGOT_INTRO = "We will mail you a link with which you can choose a new one.";
    RESET_TITLE = "Choose a new password";
    RESET_FOR = "This is for the account {name}.";
    RESET_CODE_HINT = "Enter a recovery code, or one that does not come by mail.";
    RESET_KEEP = "Which of these do you want to keep?";
    RESET_KEEP_HINT = "Each opens your account without a password. Those that you do not tick are removed.";
    RESET_BUTTON = "Save the password";
    RESET_DONE = "You have been logged out everywhere. Log in with the new password.";
    WAY_IN_API_KEY = "API key";
    PASSWORD_HINT = "Use at least {count} characters. A few unrelated words make a good password.";
    PASSWORD_CHANGED_TITLE = "Password changed";

    OVERVIEW_TITLE = "Your account";
    OVERVIEW_IMPERSONATING = "You are acting as this user, so you cannot change their account.";

    REGISTER_TITLE = "Create an account";
    REGISTER_BUTTON = "Register";
    REGISTER_SENT = "We have written to {address}. Open the link in that mail to finish.";
    NAME_INVALID = "A name has 2 to 32 letters, digits, dots, hyphens or underscores, and starts with a letter or a digit.";
    NAME_NOT_A_LINE = "A name is one line of 1 to 100 characters, without an @.";
    NAME_TAKEN = "That name is taken.";
    FIELD_EMPTY = "Fill in “{label}”.";
    FIELD_UNTICKED = "Tick “{label}” to go on.";
    FIELD_NOT_A_LINE = "“{label}” takes one line of at most {count} characters.";
    FIELD_OPTIONAL = "Optional";
    RESEND_TITLE = "Send the link again";
    RESEND_SENT = "If a registration is waiting for {address}, we have sent a new link there.";
    VERIFY_TITLE = "Finish your registration";
    VERIFY_INTRO = "This creates an account for {address}.";
    VERIFY_PASSWORD_HINT = "Enter the password that you chose when you registered.";
    VERIFY_NAME_HINT = "Someone has taken the name {name} meanwhile. Choose another.";
    VERIFY_NOT_MINE = "That was not me. Register anew";
    VERIFY_BUTTON = "Create the account";
    VERIFY_WRONG_PASSWORD = "That is not the password of this registration. If someone else made it, register yourself.";
    VERIFY_CONFLICT = "Another account has one of the values that you gave. Register again.";
    VERIFIED_TITLE = "Address verified";
    VERIFIED = "Your account is ready.";

    MANAGED_ELSEWHERE = "This part of your account is managed elsewhere, so it cannot be changed here.";
    CHANGED_MEANWHILE = "Your account was changed from elsewhere just now, so nothing was saved.";
    PASSWORD_TITLE = "Change your password";
    PASSWORD_PRESENT = "Present password";
    PASSWORD_WRONG = "That is not your present password.";
    OTHERS_LOGGED_OUT = "You have been logged out everywhere else.";

    ADDRESS_TITLE = "Change your e-mail address";
    ADDRESS_PRESENT = "Your address is {address}.";
    ADDRESS_NEW = "New e-mail address";
    ADDRESS_SENT = "We have written to {address}. Your address changes once you open the link in that mail.";
    ADDRESS_CONFIRM_TITLE = "Confirm your new address";
    ADDRESS_CONFIRM_INTRO = "Your address will be {address}.";
    ADDRESS_CONFIRM_BUTTON = "Change the address";
    ADDRESS_OF_ANOTHER_ACCOUNT = "This link is for another account than the one that you are logged in to.";
    ADDRESS_CHANGED_TITLE = "Address changed";
    ADDRESS_CHANGED = "Your address is now {address}.";

    CLOSE_TITLE = "Close your account";
    CLOSE_INTRO = "This closes the account {name} for good. It cannot be undone.";
    CLOSE_CONFIRM = "Yes, close my account";
    CLOSE_UNCONFIRMED = "Tick the box to close your account.";
    CLOSE_BUTTON = "Close the account";
    CLOSED_TITLE = "Account closed";
    CLOSED = "Your account has been closed, and you have been logged out.";

    APP_TITLE = "Authenticator app";
    APP_INTRO = "With an authenticator app, logging in needs a code from your phone as well as your password.";
    APP_IS_ON = "Your authenticator app is on. Unused recovery codes: {count}.";
    APP_NEW_CODES = "Make new recovery codes";
    APP_REMOVE = "Remove the app";
    APP_REPLACE = "Replace it with another";
    APP_SCAN = "Scan this with the app:";
    APP_QR_CODE = "QR code for an authenticator app";
    APP_TYPE = "Or type this key into it:";
    APP_OPEN = "Open in an app on this device";
    APP_CODE = "The code that the app shows";
    APP_BUTTON = "Use this app";
    APP_REMOVED_TITLE = "Authenticator app removed";
    RECOVERY_TITLE = "Your recovery codes";
    RECOVERY_INTRO = "Each of these stands in once for the code from your app. Keep them somewhere safe, because they are not shown again. Any earlier ones no longer work.";

    SESSIONS_TITLE = "Where you are logged in";
    SESSION_CURRENT = "This browser";
    SESSION_UNKNOWN = "Unknown browser";
    SESSION_BEGAN = "Logged in";
    SESSION_END = "Log out";
    SESSION_END_OTHERS = "Log out everywhere else";
    SESSION_ENDED = "That login has ended.";
    LAST_USED = "Last used";
    CREATED = "Created";

    KEYS_TITLE = "API keys";
    KEYS_NONE = "You have no API keys.";
    KEY_EXPIRES = "Expires";
    KEY_REVOKE = "Revoke";
    KEY_REVOKED = "That key no longer works.";
    KEY_NEW = "Make a new key";
    KEY_NAME = "What is it for?";
    KEY_SCOPES = "What may it do?";
    KEY_LIFETIME = "How long should it work?";
    KEY_DAYS = "{count} days";
    KEY_FOREVER = "Until it is revoked";
    KEY_BUTTON = "Make the key";
    KEY_NEEDS_SCOPES = "Choose at least one of the things that the key may do.";
    KEY_NEEDS_LIFETIME = "Choose how long the key should work.";
    KEY_BAD_NAME = "A key's name is one line of 1 to 100 characters.";
    KEY_TOO_MANY = "You have 100 keys already. Revoke one first.";
    KEY_MADE_TITLE = "Your new API key";
    KEY_MADE = "Copy it now, because it is not shown again.";

    WAY_IN_PASSKEY = "Passkey";
    WAY_IN_IDENTITY = "Linked account";
    PASSWORD_SET_TITLE = "Choose a password";

    BUTTON_REMOVE = "Remove";
    LAST_WAY_IN = "That is your last way to log in. Add another first.";
    CREDENTIAL_REMOVED = "It has been removed, and the logins that were made with it have ended.";
    CREDENTIAL_REMOVED_LOGGED_OUT = "It has been removed. You had logged in with it, so you have been logged out.";
    CREDENTIAL_BAD_NAME = "A name is one line of 1 to 100 characters.";
    CREDENTIAL_TOO_MANY = "You have 50 passkeys and linked accounts already. Remove one first.";
    PASSKEYS_TITLE = "Passkeys";
    PASSKEYS_INTRO = "With a passkey, you log in as you unlock your device: by your finger, your face or a PIN.";
    PASSKEYS_UNAVAILABLE = "This needs a browser that has passkeys, with scripts switched on.";
    PASSKEY_ADD = "Add a passkey";
    PASSKEY_ADDED = "The passkey has been added.";
    PASSKEY_NAME = "Which device is it on?";
    PASSKEY_NAME_OF = "Name of passkey {number}";
    PASSKEY_RENAME = "Save the name";
    PASSKEY_RENAMED = "The name has been saved.";
    PASSKEY_SYNCED = "It is synced between your devices.";
    PASSKEY_KNOWN = "This device has a passkey for your account already.";
    PASSKEY_NOT_MADE = "No passkey was made. Try again.";
    PASSKEY_REFUSED = "That passkey was not accepted. Try again.";
    PASSKEY_NOT_USED = "No passkey was used. Try again, or choose another way.";
    PASSKEY_LOG_IN = "Log in with a passkey";
    PASSKEY_USE = "Use a passkey";
    PROVIDER_LOG_IN = "Log in with {provider}";
    CONFIRM_BY_MAIL_TITLE = "Confirm by a mailed link";
    CONFIRM_BY_MAIL_INTRO = "We will send a link to {address}.";
    CONFIRM_BY_MAIL_SENT = "We have written to {address}. Open the link in this browser.";
    CONFIRM_BY_MAIL_BUTTON = "Yes, it is me";
    CONFIRM_BY_MAIL_REFUSED = "This account cannot be confirmed by mail.";

    PASSWORD_REMOVE_INTRO = "You have another way to log in, so you can do without a password. Enter only the present one to remove it.";
    PASSWORD_REMOVE = "Remove the password";
    PASSWORD_REMOVED_TITLE = "Password removed";

    IDENTITIES_TITLE = "Linked accounts";
    IDENTITIES_NONE = "No account is linked to yours.";
    IDENTITY_LINK = "Link an account at {provider}";
    IDENTITY_CONFIRM = "Whoever can log in to {provider} as {name} will be able to log in to your account here.";
    IDENTITY_LINK_BUTTON = "Link that account";
    IDENTITY_LINKED = "That account has been linked.";
    IDENTITY_UNLINK = "Unlink";
    IDENTITY_NOT_PROVEN = "No account was linked.";
    IDENTITY_TAKEN = "That account is linked to a user already.";
    IDENTITY_UNKNOWN = "That account is not linked to a user here.";
    IDENTITY_GONE = "Log in at the identity provider again.";
    IDENTITY_UNVERIFIED = "Verify your address at the identity provider first.";
    SIGN_UP_INTRO = "You have logged in to {provider} as {name}. If you have an account here already, log in to that, and link the two on your account’s page.";
    SIGN_UP_ADDRESS_TAKEN = "An account here has this address. Log in to that, and link the two on your account’s page.";
    SIGN_UP_ELSEWHERE = "Log in at the identity provider in this browser, and then open the link again.";
    PASSWORD_OPTIONAL_HINT = "Use at least {count} characters. Or leave it empty, and add a passkey next.";

    PASSWORD_TOO_SHORT = "A password needs at least {count} characters.";
    PASSWORD_TOO_LONG = "A password can have at most {count} characters.";
    PASSWORD_COMMON = "That password is among the first that anyone would try. Choose another.";
    PASSWORD_OWN_WORDS = "That password is mostly your name, your address or this site’s name. Choose another.";
    PASSWORD_BREACHED = "That password has been seen in a data breach. Choose another.";
    PASSWORD_UNCHECKED = "The password could not be checked just now. Try again shortly.";

    MAIL_LOGIN_LINK_SUBJECT = "Log in to {site}";
    MAIL_LOGIN_LINK = "Open this link to log in as {name}:\n\n{link}\n\nIt works once, until {until}. If you did not ask for it, ignore this mail.";
    MAIL_RESET_LINK_SUBJECT = "Choose a new password for {site}";
    MAIL_RESET_LINK = "Open this link to choose a new password for the account {name}:\n\n{link}\n\nIt works once, until {until}. If you did not ask for it, ignore this mail. Your password stays as it is.";
    MAIL_VERIFY_SUBJECT = "Finish your registration at {site}";
    MAIL_VERIFY = "Open this link to create your account:\n\n{link}\n\nIt works until {until}. If you did not register, ignore this mail, and no account will be made.";
    MAIL_ALREADY_REGISTERED_SUBJECT = "You have an account at {site} already";
    MAIL_ALREADY_REGISTERED = "Someone has asked to use this address for an account, but it belongs to one already. Nothing was changed.\n\nIf that was you, log in here: {link}";
    MAIL_CONFIRM_ADDRESS_SUBJECT = "Confirm your new address at {site}";
    MAIL_CONFIRM_ADDRESS = "Open this link to use this address for your account:\n\n{link}\n\nIt works until {until}. If you did not ask for it, ignore this mail.";
    MAIL_CONFIRM_SUBJECT = "Confirm that it is you at {site}";
    MAIL_CONFIRM = "Open this link in the browser in which you are logged in as {name}:\n\n{link}\n\nIt works once, until {until}. If you did not ask for it, someone else is logged in to your account. Do not pass the link on.";

    NOTICE_RESET = "If that was not you, reset your password now: {link}";
    NOTICE_CONTACT = "If that was not you, contact us at once.";
    MAIL_PASSWORD_RESET_SUBJECT = "Your password for {site} was reset";
    MAIL_PASSWORD_RESET = "The password of the account {name} was reset by a mailed link at {time}.\n\n{advice}";
    MAIL_ADDRESS_CHANGED_SUBJECT = "Your address at {site} was changed";
    MAIL_ADDRESS_CHANGED = "The address of the account {name} was changed to {address} at {time}.\n\n{advice}";
    MAIL_ACCOUNT_CLOSED_SUBJECT = "Your account at {site} was closed";
    MAIL_ACCOUNT_CLOSED = "The account {name} was closed at {time}.\n\n{advice}";
    MAIL_PASSWORD_CHANGED_SUBJECT = "Your password for {site} was changed";
    MAIL_PASSWORD_CHANGED = "The password of the account {name} was changed at {time}.\n\n{advice}";
    MAIL_AUTHENTICATOR_SET_UP_SUBJECT = "An authenticator app was set up for {site}";
    MAIL_AUTHENTICATOR_SET_UP = "A new authenticator app was set up for the account {name} at {time}.\n\n{advice}";
    MAIL_AUTHENTICATOR_REMOVED_SUBJECT = "Your authenticator app for {site} was removed";
    MAIL_AUTHENTICATOR_REMOVED = "The authenticator app of the account {name} was removed at {time}.\n\n{advice}";
    MAIL_RECOVERY_CODES_CHANGED_SUBJECT = "You have new recovery codes for {site}";
    MAIL_RECOVERY_CODES_CHANGED = "New recovery codes were made for the account {name} at {time}.\n\n{advice}";
    MAIL_KEY_CREATED_SUBJECT = "You have a new API key for {site}";
    MAIL_KEY_CREATED = "The API key “{key}” was made for the account {name} at {time}.\n\n{advice}";
    MAIL_KEY_REVOKED_SUBJECT = "An API key for {site} was revoked";
    MAIL_KEY_REVOKED = "The API key “{key}” of the account {name} was revoked at {time}.\n\n{advice}";
    MAIL_PASSKEY_ADDED_SUBJECT = "You have a new passkey for {site}";
    MAIL_PASSKEY_ADDED = "The passkey “{credential}” was added to the account {name} at {time}.\n\n{advice}";
    MAIL_PASSKEY_REMOVED_SUBJECT = "A passkey for {site} was removed";
    MAIL_PASSKEY_REMOVED = "The passkey “{credential}” of the account {name} was removed at {time}.\n\n{advice}";
    MAIL_IDENTITY_UNLINKED_SUBJECT = "An account was unlinked from yours at {site}";
    MAIL_IDENTITY_UNLINKED = "{credential} was unlinked from the account {name} at {time}.\n\n{advice}";
    MAIL_PASSWORD_REMOVED_SUBJECT = "Your password for {site} was removed";
    MAIL_PASSWORD_REMOVED = "The password of the account {name} was removed at {time}.\n\n{advice}";
    MAIL_IDENTITY_LINKED_SUBJECT = "An account was linked to yours at {site}";
    MAIL_IDENTITY_LINKED = "{credential} was linked to the account {name} at {time}.\n\n{advice}";
}
