//! The `Forwarded` header (RFC 7239).

use axum::http::HeaderMap;
use axum::http::header::FORWARDED;

use crate::authentication::LoginFailure;

/// What one proxy wrote.
#[derive(Default)]
pub(super) struct Element {
    pub(super) client: Option<String>,
    pub(super) proto: Option<String>,
    pub(super) host: Option<String>,
}

/// The nearest proxy's first.
pub(super) fn from_the_end(
    headers: &HeaderMap,
) -> impl Iterator<Item = Result<Element, LoginFailure>> {
    let lines = headers.get_all(FORWARDED).into_iter().rev();
    let elements = lines.flat_map(|line| split_from_the_end(line.as_bytes(), b','));
    elements.map(|text| {
        element(text).ok_or_else(|| LoginFailure::malformed("The Forwarded header is malformed."))
    })
}

/// Splits outside quotes. From the end, so that a quote which the client left open cannot swallow
/// what the proxy added.
fn split_from_the_end(text: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let (whole, mut is_quoted) = (rest.take()?, false);
        let mut unread = whole;
        while let Some((&byte, before)) = unread.split_last() {
            if byte == separator && !is_quoted {
                rest = Some(before);
                return whole.get(unread.len()..);
            }
            if byte == b'"' {
                let backslashes = before.iter().rev().take_while(|&&byte| byte == b'\\');
                is_quoted ^= backslashes.count() % 2 == 0;
            }
            unread = before;
        }
        Some(whole)
    })
}

fn element(text: &[u8]) -> Option<Element> {
    let mut element = Element::default();
    let pairs = split_from_the_end(text, b';').map(<[u8]>::trim_ascii);
    for pair in pairs.filter(|pair| !pair.is_empty()) {
        let (name, value) = str::from_utf8(pair).ok()?.split_once('=')?;
        let field = match &*name.to_ascii_lowercase() {
            "for" => &mut element.client,
            "proto" => &mut element.proto,
            "host" => &mut element.host,
            _ => continue,
        };
        let value = match value.strip_prefix('"') {
            Some(quoted) => quoted.strip_suffix('"')?,
            None => value,
        };
        // None of the three has a use for an escape, and a repeat may be the client's.
        if value.contains(['"', '\\']) || field.replace(value.to_owned()).is_some() {
            return None;
        }
    }
    Some(element)
}
