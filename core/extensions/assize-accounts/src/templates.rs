//! The built-in templates, and the application's overrides.

use minijinja::value::Kwargs;
use minijinja::{Environment, Error, ErrorKind, Value};

use crate::texts::{Language, Phrase, text};

macro_rules! built_in {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../templates/", $name)))),*]
    };
}

const BUILT_IN: &[(&str, &str)] = built_in![
    "address.html",
    "api_keys.html",
    "authenticator.html",
    "close.html",
    "code.html",
    "confirm_address.html",
    "confirm_by_mail.html",
    "confirm_during_set_up.html",
    "forgot_password.html",
    "identities.html",
    "layout.html",
    "login.html",
    "login_link.html",
    "mail.txt",
    "message.html",
    "new_api_key.html",
    "open_login_link.html",
    "overview.html",
    "passkeys.html",
    "password.html",
    "recovery_codes.html",
    "register.html",
    "resend_verification.html",
    "reset_password.html",
    "sessions.html",
    "sign_up.html",
    "style.css",
    "ui.html",
    "verify.html",
];

/// Whether `path` is absolute and has no character that is special to a router or to HTML.
pub(crate) fn is_plain_path(path: &str) -> bool {
    path.starts_with('/')
        && path
            .bytes()
            .all(|it| it.is_ascii_alphanumeric() || b"/-._~".contains(&it))
}

/// Marks a plain path as safe, since minijinja would otherwise escape each slash.
pub(crate) fn url(path: &str) -> Value {
    match is_plain_path(path) {
        true => Value::from_safe_string(path.to_owned()),
        false => path.into(),
    }
}

/// Names that end in `.html` make minijinja escape every value.
pub(crate) fn environment(
    own: &[(String, String)],
    faults: &mut Vec<String>,
) -> Environment<'static> {
    let mut environment = Environment::new();
    environment.add_filter("url", url);
    let built_in = BUILT_IN
        .iter()
        .map(|&(name, source)| (name.to_owned(), source.to_owned()));
    for (name, source) in built_in.chain(own.iter().cloned()) {
        if let Err(error) = environment.add_template_owned(name, source) {
            faults.push(format!("a template has a mistake: {error}"));
        }
    }
    environment
}

/// The function `t`, which takes the id of a text or the application's own words.
pub(crate) fn translator(language: Language) -> Value {
    Value::from_function(move |key: &str, values: Kwargs| {
        if text::is_unknown_id(key) {
            return Err(Error::new(
                ErrorKind::InvalidOperation,
                format!("there is no text {key}"),
            ));
        }
        let mut phrase = Phrase::of(key);
        for name in values.args() {
            phrase = phrase.with(name, values.get::<Value>(name)?);
        }
        Ok(language.say(phrase))
    })
}
