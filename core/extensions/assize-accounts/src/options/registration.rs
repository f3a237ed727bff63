//! The fields of the registration form.

use std::fmt;
use std::sync::Arc;

use assize::authentication::FieldValue;
use serde_json::{Value, json};

use crate::request::{Form, Problem};
use crate::texts::{Language, Phrase, text};

/// The names of the built-in fields, which an extra field cannot take.
const RESERVED: [&str; 5] = ["_csrf_token", "email", "name", "password", "token"];
const LONGEST_NAME: usize = 100;

type Check = Arc<dyn Fn(&str) -> Result<(), String> + Send + Sync>;

/// The options of [`Accounts::registration`](crate::Accounts::registration).
///
/// The form asks for `email` and `password`. It also asks for a `name`, unless users log in with
/// their address.
///
/// ```
/// use assize_accounts::{Field, Registration};
///
/// let registration = Registration::new()
///     .field(Field::text("company", "Company").optional().autocomplete("organization"))
///     .field(Field::choice("plan", "Plan", [("free", "Free"), ("team", "Team")]))
///     .field(Field::consent("terms", "I accept the terms."));
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Registration {
    check_name: Option<Check>,
    pub(crate) fields: Vec<Field>,
    pub(crate) is_password_optional: bool,
}

impl Registration {
    /// With no extra fields. A name has 2 to 32 ASCII letters, digits or `.-_`, and starts with a
    /// letter or a digit.
    pub fn new() -> Self {
        Self::default()
    }

    /// Judges names in place of that rule. An error holds words for the user. The name is one line of
    /// 1 to 100 characters, and has no `@`.
    pub fn check_name(
        self,
        check: impl Fn(&str) -> Result<(), String> + Send + Sync + 'static,
    ) -> Self {
        Self {
            check_name: Some(Arc::new(check)),
            ..self
        }
    }

    /// Lets the password be left empty. Such a user is then led to add a passkey.
    pub fn optional_password(self) -> Self {
        Self {
            is_password_optional: true,
            ..self
        }
    }

    /// Adds a field. A `SqlProvider` stores its value in the column of the same name.
    pub fn field(mut self, field: Field) -> Self {
        self.fields.push(field);
        self
    }

    pub(crate) fn faults(&self) -> impl Iterator<Item = String> {
        self.fields
            .iter()
            .enumerate()
            .filter_map(|(place, Field { name, .. })| {
                let is_plain = !name.is_empty()
                    && name
                        .bytes()
                        .all(|it| it.is_ascii_alphanumeric() || it == b'_');
                let is_taken = RESERVED.contains(&&**name)
                    || self.fields.iter().take(place).any(|it| it.name == *name);
                (!is_plain || is_taken).then(|| {
                    format!(
                        "the field {name:?} needs a name of its own, of letters, digits and `_`"
                    )
                })
            })
    }

    pub(crate) fn read_name<'a>(&self, form: &'a Form) -> Result<&'a str, Problem> {
        let name = form.text("name");
        let is_usual = (2..=32).contains(&name.len())
            && name.starts_with(|c: char| c.is_ascii_alphanumeric())
            && name
                .bytes()
                .all(|it| it.is_ascii_alphanumeric() || b".-_".contains(&it));
        let is_a_line = (1..=LONGEST_NAME).contains(&name.chars().count())
            && !name.contains(|c: char| c.is_control() || c == '@');
        match &self.check_name {
            None if !is_usual => Err(Problem::with("name", text::NAME_INVALID)),
            Some(_) if !is_a_line => Err(Problem::with("name", text::NAME_NOT_A_LINE)),
            Some(check) => check(name)
                .map(|()| name)
                .map_err(|words| Problem::with("name", Phrase::of(&words))),
            None => Ok(name),
        }
    }
}

impl fmt::Debug for Registration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Registration")
            .field("fields", &self.fields)
            .finish_non_exhaustive()
    }
}

#[derive(Clone, Debug)]
enum Kind {
    Text,
    Choice(Vec<(String, String)>),
    Checkbox,
    Consent,
}

/// An extra field of the [`Registration`] form.
#[derive(Clone)]
#[must_use]
pub struct Field {
    pub(crate) name: String,
    label: String,
    kind: Kind,
    is_required: bool,
    max_length: usize,
    autocomplete: String,
    check: Option<Check>,
}

impl Field {
    fn new(name: &str, label: &str, kind: Kind) -> Self {
        Self {
            name: name.to_owned(),
            label: label.to_owned(),
            is_required: !matches!(kind, Kind::Checkbox),
            kind,
            max_length: 200,
            autocomplete: "off".to_owned(),
            check: None,
        }
    }

    /// One line of text, which must be filled in.
    pub fn text(name: &str, label: &str) -> Self {
        Self::new(name, label, Kind::Text)
    }

    /// One of several values, each of which is given with its label.
    pub fn choice(
        name: &str,
        label: &str,
        choices: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
    ) -> Self {
        let choices = choices
            .into_iter()
            .map(|(value, label)| (value.into(), label.into()));
        Self::new(name, label, Kind::Choice(choices.collect()))
    }

    /// A box that may be ticked.
    pub fn checkbox(name: &str, label: &str) -> Self {
        Self::new(name, label, Kind::Checkbox)
    }

    /// A box that must be ticked. It is not stored.
    pub fn consent(name: &str, label: &str) -> Self {
        Self::new(name, label, Kind::Consent)
    }

    /// Lets a text or a choice be left empty.
    pub fn optional(self) -> Self {
        Self {
            is_required: matches!(self.kind, Kind::Consent),
            ..self
        }
    }

    /// The most characters of a text. 200 by default.
    pub fn max_length(self, max_length: usize) -> Self {
        Self { max_length, ..self }
    }

    /// What a browser may fill a text in with, such as `organization`.
    pub fn autocomplete(self, purpose: impl Into<String>) -> Self {
        Self {
            autocomplete: purpose.into(),
            ..self
        }
    }

    /// Judges a text that is not empty. An error holds words for the user.
    pub fn check(self, check: impl Fn(&str) -> Result<(), String> + Send + Sync + 'static) -> Self {
        Self {
            check: Some(Arc::new(check)),
            ..self
        }
    }

    /// The field and its submitted value as JSON, for a template or an API client.
    pub(crate) fn describe(&self, form: &Form, language: &Language) -> Value {
        let say = |words: &str| language.say(Phrase::of(words));
        let (kind, choices, value) = match &self.kind {
            Kind::Text => ("text", &[][..], form.text(&self.name).into()),
            Kind::Choice(choices) => ("choice", &**choices, form.text(&self.name).into()),
            Kind::Checkbox | Kind::Consent => {
                ("checkbox", &[][..], Value::from(form.is_ticked(&self.name)))
            }
        };
        let choices = choices
            .iter()
            .map(|(value, label)| json!({ "value": value, "label": say(label) }));
        json!({
            "name": self.name,
            "label": say(&self.label),
            "kind": kind,
            "choices": Vec::from_iter(choices),
            "is_required": self.is_required,
            "autocomplete": self.autocomplete,
            "value": value,
        })
    }

    /// Validates the submitted value. Returns `None` for a consent, which is not stored.
    pub(crate) fn read(
        &self,
        form: &Form,
        language: &Language,
    ) -> Result<Option<FieldValue>, Problem> {
        let (typed, is_ticked) = (form.text(&self.name), form.is_ticked(&self.name));
        let refuse = |fault: Phrase| {
            Err(Problem::with(
                &self.name,
                fault.with("label", language.say(Phrase::of(&self.label))),
            ))
        };
        match &self.kind {
            Kind::Checkbox => return Ok(Some(FieldValue::Flag(is_ticked))),
            Kind::Consent if is_ticked => return Ok(None),
            Kind::Consent => return refuse(text::FIELD_UNTICKED.into()),
            _ if typed.is_empty() && self.is_required => return refuse(text::FIELD_EMPTY.into()),
            _ if typed.is_empty() => {}
            Kind::Choice(choices) if choices.iter().any(|(value, _)| value == typed) => {}
            Kind::Choice(_) => return refuse(text::FIELD_EMPTY.into()),
            Kind::Text
                if typed.chars().count() > self.max_length || typed.contains(char::is_control) =>
            {
                return refuse(text::FIELD_NOT_A_LINE.with("count", self.max_length));
            }
            Kind::Text => {
                if let Some(Err(words)) = self.check.as_ref().map(|check| check(typed)) {
                    return refuse(Phrase::of(&words));
                }
            }
        }
        Ok(Some(FieldValue::Text(typed.to_owned())))
    }
}

impl fmt::Debug for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Field")
            .field("name", &self.name)
            .field("kind", &self.kind)
            .finish_non_exhaustive()
    }
}
