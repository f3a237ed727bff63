//! Reads one field of a JSON body. The rest is skipped, since a parsed tree could take a hundred
//! times the size of the body.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::Value;

use crate::authentication::LoginFailure;

/// The text, number or boolean at `path`, whose keys are joined by dots. Of a repeated key the last counts.
fn json_field(body: &[u8], path: &str) -> Result<Option<Value>, LoginFailure> {
    scan(body, path, true)
}

/// The string at `path`. Any other value, or none, is an error.
pub(in crate::http) fn json_text(body: &[u8], path: &str) -> Result<String, LoginFailure> {
    match json_field(body, path)? {
        Some(Value::String(text)) => Ok(text),
        _ => Err(LoginFailure::malformed(format!(
            "The key `{path}` must be a string."
        ))),
    }
}

/// The string, number or boolean at `path`, whose keys are joined by dots. Of a repeated key, the
/// last counts. If `is_whole` is false, the body may be cut off anywhere.
pub(super) fn scan(body: &[u8], path: &str, is_whole: bool) -> Result<Option<Value>, LoginFailure> {
    let (mut json, mut found) = (serde_json::Deserializer::from_slice(body), None);
    let search = Search {
        keys: &Vec::from_iter(path.split('.')),
        found: &mut found,
    };
    match search.deserialize(&mut json).and_then(|()| json.end()) {
        Ok(()) => Ok(found),
        Err(error) if error.is_eof() && !is_whole => Ok(found),
        // The parser's own message may quote the body.
        Err(error) => Err(LoginFailure::malformed(format!(
            "The body is not JSON: see line {}, column {}.",
            error.line(),
            error.column()
        ))),
    }
}

struct Search<'a> {
    /// The rest of the path.
    keys: &'a [&'a str],
    found: &'a mut Option<Value>,
}

impl<'de> DeserializeSeed<'de> for Search<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        *self.found = None;
        json.deserialize_any(self)
    }
}

macro_rules! scalars {
    ($($method:ident($type:ty)),*) => {$(
        fn $method<E>(self, value: $type) -> Result<(), E> {
            *self.found = self.keys.is_empty().then(|| value.into());
            Ok(())
        }
    )*};
}

impl<'de> Visitor<'de> for Search<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    scalars!(
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_str(&str)
    );

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<(), A::Error> {
        IgnoredAny.visit_seq(items).map(drop)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        while let Some(key) = entries.next_key::<String>()? {
            match self.keys.split_first() {
                Some((wanted, keys)) if key == *wanted => entries.next_value_seed(Search {
                    keys,
                    found: self.found,
                })?,
                _ => entries.next_value().map(|IgnoredAny| ())?,
            }
        }
        Ok(())
    }
}
