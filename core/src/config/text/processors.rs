//! The steps of `%env(trim:file:NAME)%`. No message quotes a value, which may be a secret.

use std::fs::File;
use std::io::Read;

use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use base64::{Engine, alphabet};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::{LARGEST_FILE, Node, Origin, Position, Value};
use crate::name::Quoted;

pub(super) const KNOWN: &str = "base64, bool, csv, default, defined, file, float, int, json, key, not, query_string, resolve, string, trim, url and urlencode";

const UNRESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');

/// What is wrong with a variable, to follow its name.
type Processed = Result<Value, String>;

fn node(value: Value, position: Position) -> Node {
    Node {
        position,
        value,
        origin: Origin::Environment,
    }
}

fn map(pairs: impl IntoIterator<Item = (String, Value)>, at: Position) -> Value {
    let entry = |(key, value)| (node(Value::Text(key), at), node(value, at));
    Value::Map(pairs.into_iter().map(entry).collect())
}

fn of_json(json: serde_json::Value, at: Position) -> Value {
    use serde_json::Value as Json;
    match json {
        Json::Null => Value::Null,
        Json::String(text) => Value::Text(text),
        Json::Array(items) => Value::List(
            items
                .into_iter()
                .map(|item| node(of_json(item, at), at))
                .collect(),
        ),
        Json::Object(fields) => map(
            fields
                .into_iter()
                .map(|(key, value)| (key, of_json(value, at))),
            at,
        ),
        scalar => Value::Text(scalar.to_string()),
    }
}

fn of_url(text: &str, at: Position) -> Option<Value> {
    let url = url::Url::parse(text).ok()?;
    let decoded = |part: &str| {
        Some(percent_decode_str(part).decode_utf8_lossy().into_owned())
            .filter(|part| !part.is_empty())
    };
    let parts = [
        ("scheme", Some(url.scheme().to_owned())),
        ("host", Some(url.host_str()?.to_owned())),
        ("port", url.port().map(|port| port.to_string())),
        ("user", decoded(url.username())),
        ("pass", url.password().and_then(decoded)),
        (
            "path",
            url.path()
                .get(1..)
                .filter(|path| !path.is_empty())
                .map(str::to_owned),
        ),
        ("query", url.query().map(str::to_owned)),
        ("fragment", url.fragment().map(str::to_owned)),
    ];
    Some(map(
        parts.map(|(key, part)| (key.to_owned(), part.map_or(Value::Null, Value::Text))),
        at,
    ))
}

fn truth(text: &str) -> Option<bool> {
    match &*text.trim().to_lowercase() {
        "true" | "on" | "yes" | "1" => Some(true),
        "false" | "off" | "no" | "0" => Some(false),
        _ => None,
    }
}

fn read_file(path: &str) -> Processed {
    let mut text = String::new();
    let read = File::open(path)
        .and_then(|file| file.take(LARGEST_FILE as u64 + 1).read_to_string(&mut text));
    match read {
        Ok(..=LARGEST_FILE) => Ok(Value::Text(text)),
        Ok(_) => Err("names a file of over 1 MiB".to_owned()),
        Err(error) => Err(format!("names a file that cannot be read: {error}")),
    }
}

/// `None` for an unknown processor.
pub(super) fn convert(processor: &str, text: &str, at: Position) -> Option<Processed> {
    let as_text = |text: Option<String>| text.map(Value::Text);
    let converted =
        match processor {
            "file" => return Some(read_file(text)),
            // Lists are split at commas wherever one is expected.
            "string" | "csv" => as_text(Some(text.to_owned())),
            "trim" => as_text(Some(
                text.trim_matches([' ', '\t', '\n', '\r', '\0', '\x0b'])
                    .to_owned(),
            )),
            "int" => as_text(
                text.trim()
                    .parse::<i64>()
                    .ok()
                    .map(|number| number.to_string()),
            ),
            "float" => as_text(
                text.trim()
                    .parse::<f64>()
                    .ok()
                    .filter(|number| number.is_finite())
                    .map(|number| number.to_string()),
            ),
            "bool" => as_text(truth(text).map(|truth| truth.to_string())),
            "not" => as_text(truth(text).map(|truth| (!truth).to_string())),
            "urlencode" => as_text(Some(utf8_percent_encode(text, UNRESERVED).to_string())),
            "base64" => {
                let config = GeneralPurposeConfig::new()
                    .with_decode_padding_mode(DecodePaddingMode::Indifferent);
                let standard = text
                    .replace('-', "+")
                    .replace('_', "/")
                    .replace(char::is_whitespace, "");
                let bytes = GeneralPurpose::new(&alphabet::STANDARD, config)
                    .decode(standard)
                    .ok();
                match bytes.map(String::from_utf8) {
                    Some(Err(_)) => return Some(Err(
                        "holds bytes that are not UTF-8 text; for a secret, leave out `base64:`"
                            .to_owned(),
                    )),
                    decoded => as_text(decoded.and_then(Result::ok)),
                }
            }
            "json" => serde_json::from_str(text)
                .ok()
                .map(|json| of_json(json, at)),
            "url" => of_url(text, at),
            "query_string" => {
                let query = text.split_once('?').map_or(text, |(_, query)| query);
                let pairs = form_urlencoded::parse(query.as_bytes()).into_owned();
                Some(map(pairs.map(|(key, value)| (key, Value::Text(value))), at))
            }
            _ => return None,
        };
    Some(converted.ok_or_else(|| format!("does not hold a value of type `{processor}`")))
}

pub(super) fn entry(of: Value, key: &str) -> Processed {
    let index = key.parse::<usize>().ok();
    let found = match of {
        Value::Map(entries) => entries
            .into_iter()
            .find(|(name, _)| name.text() == Some(key))
            .map(|(_, node)| node.value),
        Value::List(items) => index
            .and_then(|index| items.into_iter().nth(index))
            .map(|node| node.value),
        // After `csv`.
        Value::Text(text) => {
            index.and_then(|index| Some(Value::Text(text.split(',').nth(index)?.to_owned())))
        }
        Value::Null | Value::Unresolved => None,
    };
    found.ok_or_else(|| format!("has no key {}", Quoted(key)))
}
