//! A certificate's subject as text (RFC 4514).
//!
//! The crate x509-cert does not fit. It splits `O=a\\\,CN=admin` at the escaped comma, so that one
//! part could pose as another, and it knows neither `E=` nor a space after a comma, which proxies write.

/// Each attribute's number, and the names that proxies write for it.
const NAMES: [&[&str]; 10] = [
    &["1.2.840.113549.1.9.1", "emailAddress", "email", "E"],
    &["0.9.2342.19200300.100.1.1", "UID", "userId"],
    &["0.9.2342.19200300.100.1.3", "mail"],
    &["0.9.2342.19200300.100.1.25", "DC"],
    &["2.5.4.3", "CN", "commonName"],
    &["2.5.4.5", "serialNumber"],
    &["2.5.4.10", "O"],
    &["2.5.4.11", "OU"],
    &["2.5.4.46", "dnQualifier"],
    &["2.5.4.65", "pseudonym"],
];

/// The value of the one part of this kind.
///
/// The older `/a=b/c=d` form is refused: it escapes nothing, so one part can pose as another.
pub(super) fn sole_part(subject: &str, wanted: &str) -> Option<String> {
    if subject.starts_with('/') {
        return None;
    }
    let (mut is_escaped, mut has_quotes) = (false, false);
    let parts = subject.split(|c| {
        let is_plain = !std::mem::replace(&mut is_escaped, false);
        is_escaped = is_plain && c == '\\';
        has_quotes |= is_plain && c == '"';
        is_plain && matches!(c, ',' | '+')
    });
    let pairs = parts
        .map(|part| part.split_once('='))
        .collect::<Option<Vec<_>>>()?;
    let mut values = pairs
        .into_iter()
        .filter(|(name, _)| number(name).eq_ignore_ascii_case(number(wanted)));
    let (_, value) = values
        .next()
        .filter(|_| values.next().is_none() && !has_quotes)?;
    match value.strip_prefix('#') {
        Some(encoded) => decoded(&hex::decode(encoded).ok()?),
        None => unescaped(value),
    }
}

/// The name itself if it is not a known one.
fn number(name: &str) -> &str {
    let name = name.trim();
    let name = name
        .strip_prefix("OID.")
        .or(name.strip_prefix("oid."))
        .unwrap_or(name);
    let known = NAMES
        .iter()
        .find(|names| names.iter().any(|known| known.eq_ignore_ascii_case(name)));
    known
        .and_then(|names| names.first().copied())
        .unwrap_or(name)
}

fn unescaped(value: &str) -> Option<String> {
    let (mut text, mut bytes) = (Vec::new(), value.bytes());
    while let Some(byte) = bytes.next() {
        text.push(match byte {
            b'\\' => match bytes.next()? {
                high if high.is_ascii_hexdigit() => {
                    hex::decode([high, bytes.next()?]).ok()?.pop()?
                }
                escaped => escaped,
            },
            plain => plain,
        });
    }
    String::from_utf8(text).ok()
}

/// One ASN.1 string: its tag, its length and its text.
fn decoded(bytes: &[u8]) -> Option<String> {
    let (tag, length, text) = match *bytes {
        [tag, length @ ..=0x7f, ref text @ ..] | [tag, 0x81, length, ref text @ ..] => {
            (tag, length.into(), text)
        }
        [tag, 0x82, high, low, ref text @ ..] => (tag, u16::from_be_bytes([high, low]), text),
        _ => return None,
    };
    match tag {
        _ if text.len() != usize::from(length) => None,
        // UTF8String
        0x0c => String::from_utf8(text.to_vec()).ok(),
        // NumericString, PrintableString, TeletexString and IA5String
        0x12..=0x14 | 0x16 if text.is_ascii() => String::from_utf8(text.to_vec()).ok(),
        // BMPString
        0x1e if let (pairs, []) = text.as_chunks() => String::from_utf16(&Vec::from_iter(
            pairs.iter().copied().map(u16::from_be_bytes),
        ))
        .ok(),
        _ => None,
    }
}
