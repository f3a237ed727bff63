//! The ways in which one path can be read.

use percent_encoding::percent_decode_str;

use crate::authentication::LoginFailure;

/// The decoded path first, then each other reading that differs. Empty if `raw` is the only one.
pub(super) fn readings(raw: &str, allow_ambiguous: bool) -> Result<Vec<String>, LoginFailure> {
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
        None if decoded == raw => return Ok(Vec::new()),
        _ => {}
    }

    let mut readings = vec![decoded.to_string()];
    for reading in [as_a_router_reads(raw), as_a_file_server_reads(&decoded)] {
        if !readings.contains(&reading) {
            readings.push(reading);
        }
    }
    Ok(readings)
}

/// A router compares the raw path, so to it `/%6Cogin` is not `/login`. This keeps the escapes of
/// `/` and of whatever could have stood unescaped.
fn as_a_router_reads(raw: &str) -> String {
    let mut protected = String::with_capacity(raw.len());
    for (index, piece) in raw.split('%').enumerate() {
        if index > 0 {
            let byte = piece
                .get(..2)
                .and_then(|digits| hex::decode(digits).ok()?.pop());
            let is_needless = byte.is_some_and(|byte| {
                byte.is_ascii_alphanumeric() || b"/-._~!$&'()*+,;=:@".contains(&byte)
            });
            protected.push_str(if is_needless { "%25" } else { "%" });
        }
        protected.push_str(piece);
    }
    percent_decode_str(&protected)
        .decode_utf8_lossy()
        .into_owned()
}

/// To a file server, `/%2Fadmin` is `/admin`.
fn as_a_file_server_reads(decoded: &str) -> String {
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
