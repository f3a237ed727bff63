//! The fields of a form, a JSON object or a query.

use assize::authentication::LoginFailure;
use axum::http::HeaderMap;
use axum::http::header::CONTENT_TYPE;
use serde_json::{Map, Value};

#[derive(Default)]
pub(crate) struct Form(Vec<(String, String)>);

fn malformed(fault: &str) -> LoginFailure {
    LoginFailure::Malformed(fault.to_owned())
}

impl Form {
    pub(crate) fn of_body(headers: &HeaderMap, body: &[u8]) -> Result<Self, LoginFailure> {
        let content_type = headers.get(CONTENT_TYPE).and_then(|it| it.to_str().ok());
        let essence = content_type
            .and_then(|it| it.split(';').next())
            .unwrap_or_default();
        match &*essence.trim().to_ascii_lowercase() {
            "application/x-www-form-urlencoded" => Self::of_query(body),
            "application/json" => Self::of_json(body),
            _ => Err(malformed("The body must be a URL-encoded form or JSON.")),
        }
    }

    /// Refuses text that is not UTF-8, since lossy decoding would make different passwords equal.
    pub(crate) fn of_query(query: &[u8]) -> Result<Self, LoginFailure> {
        match percent_encoding::percent_decode(query).decode_utf8() {
            Ok(_) => Ok(Self(form_urlencoded::parse(query).into_owned().collect())),
            Err(_) => Err(malformed("The form is not UTF-8.")),
        }
    }

    /// An array repeats its field, and `true` is a box that is ticked.
    fn of_json(body: &[u8]) -> Result<Self, LoginFailure> {
        let object = serde_json::from_slice::<Map<String, Value>>(body);
        let mut fields = Vec::new();
        for (name, value) in object.map_err(|_| malformed("The body is not a JSON object."))? {
            let values = match value {
                Value::Array(items) => items,
                single => vec![single],
            };
            for value in values {
                let text = match value {
                    Value::Null | Value::Bool(false) => continue,
                    Value::Bool(true) => "on".to_owned(),
                    Value::Number(number) => number.to_string(),
                    Value::String(text) => text,
                    _ => {
                        return Err(malformed(
                            "A field holds neither a text nor a list of texts.",
                        ));
                    }
                };
                fields.push((name.clone(), text));
            }
        }
        Ok(Self(fields))
    }

    pub(crate) fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        self.0
            .iter()
            .filter(move |(key, _)| key == name)
            .map(|(_, value)| &**value)
    }

    /// The field's last value, exactly as it was sent. It is empty if there is none.
    pub(crate) fn exact(&self, name: &str) -> &str {
        self.all(name).last().unwrap_or_default()
    }

    /// Like `exact`, but trimmed.
    pub(crate) fn text(&self, name: &str) -> &str {
        self.exact(name).trim()
    }

    pub(crate) fn is_ticked(&self, name: &str) -> bool {
        matches!(self.text(name), "on" | "true" | "yes" | "1")
    }
}
