//! The ways in which routers and file servers may interpret one path. Each is called a reading.

use percent_encoding::{CONTROLS, percent_decode_str, utf8_percent_encode};

use crate::authentication::LoginFailure;

/// Clients send these bare or escaped, and a route matches only one spelling. We cannot tell which,
/// so a path is judged in both.
const EITHER_WAY: [char; 7] = ['[', ']', '{', '}', '|', '^', '"'];

pub(in crate::http) fn with_escapes(path: &str) -> String {
    EITHER_WAY.iter().fold(path.to_owned(), |path, &c| {
        path.replace(c, &format!("%{:02X}", c as u8))
    })
}

/// A request extension with more readings of the path, for a router other than axum's.
#[cfg(feature = "actix-firewalls")]
#[derive(Clone)]
pub(crate) struct MoreReadings(pub(crate) Vec<String>);

#[cfg(feature = "actix-firewalls")]
impl MoreReadings {
    pub(super) fn add(more: Option<&Self>, mut readings: Vec<String>, raw: &str) -> Vec<String> {
        for reading in more.iter().flat_map(|more| &more.0) {
            if readings.is_empty() {
                readings.push(raw.to_owned());
            }
            if !readings.contains(reading) {
                readings.push(reading.clone());
            }
        }
        readings
    }
}

/// The decoded path first, then each other reading that differs. Empty if `raw` is the only one.
pub(super) fn readings(raw: &str, allow_ambiguous: bool) -> Result<Vec<String>, LoginFailure> {
    if is_plain(raw) {
        Ok(Vec::new())
    } else {
        examine(raw, allow_ambiguous)
    }
}

fn examine(raw: &str, allow_ambiguous: bool) -> Result<Vec<String>, LoginFailure> {
    let refuse = |fault| Err(LoginFailure::malformed(format!("The path {fault}.")));
    if !raw.starts_with('/') {
        return refuse("does not start with a slash");
    }
    let decoded = percent_decode_str(raw).decode_utf8_lossy();
    let has_dot_segment = decoded.contains("/.")
        && decoded
            .split('/')
            .any(|segment| matches!(segment, "." | ".."));
    let fault = if raw.contains("//") {
        Some("has two slashes in a row")
    } else if has_dot_segment {
        Some("has a `.` or `..` segment")
    } else if decoded.contains(|c: char| c == '\\' || c.is_control()) {
        Some("has a backslash or a control character")
    } else {
        percent_decode_str(raw)
            .decode_utf8()
            .is_err()
            .then_some("is not UTF-8")
    };
    match fault {
        Some(fault) if !allow_ambiguous => return refuse(fault),
        None if decoded == raw && raw.is_ascii() && !raw.contains(EITHER_WAY) => {
            return Ok(Vec::new());
        }
        _ => {}
    }

    let mut readings = vec![decoded.to_string()];
    let routed = as_a_router_reads(raw);
    let escaped = with_escapes(&routed);
    for reading in [routed, escaped, as_a_file_server_reads(&decoded)] {
        if !readings.contains(&reading) {
            readings.push(reading);
        }
    }
    Ok(readings)
}

/// True of most paths: there is nothing to decode, and no segment that could be empty or dots.
fn is_plain(path: &str) -> bool {
    path.starts_with('/')
        && path.as_bytes().windows(2).all(|pair| match pair {
            [b'/', b'/' | b'.'] | [_, b'%' | b'\\'] => false,
            [_, next] if EITHER_WAY.contains(&char::from(*next)) => false,
            pair => pair.iter().all(u8::is_ascii_graphic),
        })
}

/// A router compares the raw path, so to it `/%6Cogin` is not `/login`. This keeps the escapes of
/// `/` and of whatever could have stood unescaped. Routes spell `é` as browsers do, `%C3%A9`, so
/// neither `%c3%a9` nor the bare letter reads as it.
pub(in crate::http) fn as_a_router_reads(raw: &str) -> String {
    let mut protected = String::with_capacity(raw.len());
    for (index, piece) in raw.split('%').enumerate() {
        if index > 0 {
            let digits = piece.get(..2).unwrap_or("");
            let byte = hex::decode(digits).ok().and_then(|mut bytes| bytes.pop());
            let is_unusual = byte.is_some_and(|byte| {
                byte.is_ascii_alphanumeric()
                    || b"/-._~!$&'()*+,;=:@".contains(&byte)
                    || digits.contains(char::is_lowercase)
            });
            protected.push_str(if is_unusual { "%25" } else { "%" });
        }
        protected.push_str(
            &utf8_percent_encode(piece, CONTROLS)
                .to_string()
                .replace('%', "%25"),
        );
    }
    percent_decode_str(&protected)
        .decode_utf8_lossy()
        .into_owned()
}

/// Drops empty segments and resolves `.` and `..`, as a file server does. To one, `/%2Fadmin` is
/// `/admin`.
pub(in crate::http) fn as_a_file_server_reads(decoded: &str) -> String {
    let mut segments = Vec::new();
    for segment in decoded.split(['/', '\\']) {
        match segment {
            "" | "." => {}
            ".." => drop(segments.pop()),
            name => segments.push(name),
        }
    }
    if decoded.ends_with('/') {
        segments.push("");
    }
    format!("/{}", segments.join("/"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shortcut_passes_only_what_an_examination_would() {
        let pieces = ["", "/", ".", "a", "%41", "\\", "\t", "\x7f", "é", "["];
        let paths = (0..5).fold(vec![String::new()], |paths, _| {
            let longer = |path: String| pieces.map(|piece| format!("{path}{piece}"));
            paths.into_iter().flat_map(longer).collect()
        });
        assert!(is_plain("/posts/1/photo.png"));
        for path in paths.iter().filter(|path| is_plain(path)) {
            assert!(
                examine(path, false).is_ok_and(|readings| readings.is_empty()),
                "{path:?}"
            );
        }
    }
}
