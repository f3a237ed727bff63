//! A file's text, however an editor saved it.

use std::sync::LazyLock;

use regex::Regex;

use super::Position;
use crate::config::Finding;
use crate::config::error::Place;

pub(crate) const LARGEST_FILE: usize = 1 << 20;

/// How much of a line is shown on each side of a fault.
const REACH: usize = 120;
const FARTHEST_SHOWN: usize = 2000;

pub(crate) struct Source {
    pub(crate) name: String,
    pub(super) text: String,
    line_starts: Vec<usize>,
}

impl Source {
    pub(crate) fn decode(name: &str, bytes: &[u8]) -> Result<Self, Finding> {
        let refuse = |fault: &str| Finding::nowhere(format!("{name} {fault}"));
        if bytes.len() > LARGEST_FILE {
            return Err(refuse("is over 1 MiB"));
        }
        let utf16 = |unit: fn([u8; 2]) -> u16| {
            let (pairs, rest) = bytes.as_chunks();
            let text = String::from_utf16(&Vec::from_iter(pairs.iter().copied().map(unit))).ok();
            text.filter(|_| rest.is_empty())
                .ok_or_else(|| refuse("is damaged UTF-16"))
        };
        // Without a byte-order mark, YAML tells UTF-16 by the zero in its first character.
        let text = match bytes {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
                return Err(refuse("is UTF-32; save it as UTF-8"));
            }
            [0xff, 0xfe, ..] | [_, 0, ..] => utf16(u16::from_le_bytes)?,
            [0xfe, 0xff, ..] | [0, ..] => utf16(u16::from_be_bytes)?,
            _ => String::from_utf8(bytes.to_vec()).map_err(|error| {
                let line = bytes
                    .iter()
                    .take(error.utf8_error().valid_up_to())
                    .filter(|&&byte| byte == b'\n')
                    .count()
                    + 1;
                refuse(&format!("is not UTF-8 at line {line}; save it as UTF-8"))
            })?,
        };
        let text = text
            .trim_start_matches('\u{feff}')
            .replace("\r\n", "\n")
            .replace('\r', "\n");
        let line_starts = [0]
            .into_iter()
            .chain(text.match_indices('\n').map(|(offset, _)| offset + 1))
            .collect();
        Ok(Self {
            name: name.to_owned(),
            text,
            line_starts,
        })
    }

    pub(crate) fn finding(
        &self,
        Position { line, column }: Position,
        mut message: String,
    ) -> Finding {
        let start = line
            .checked_sub(1)
            .and_then(|index| self.line_starts.get(index));
        let place = start.and_then(|&start| self.text.get(start..)).map(|rest| {
            let shown = if column > FARTHEST_SHOWN { 0 } else { column + REACH };
            let written: String = rest.chars().take_while(|&c| c != '\n').take(shown).collect();
            let (masked, skipped) = (mask_secrets(&written), column.saturating_sub(REACH + 1));
            let at_column = |text: &str| text.chars().nth(column.saturating_sub(1));
            if at_column(&masked) != at_column(&written) && message.contains(['"', '!']) {
                "this secret cannot be read; put it in single quotes, and write `%%` for a percent sign".clone_into(&mut message);
            }
            let excerpt = masked.chars().skip(skipped).map(|c| if c.is_control() { ' ' } else { c }).collect();
            Place { file: self.name.clone(), line, column, excerpt: (excerpt, column.saturating_sub(skipped + 1)) }
        });
        Finding { place, message }
    }
}

/// Keeps the length, so that the caret stays under its column. A placeholder is no secret.
fn mask_secrets(line: &str) -> String {
    #[expect(clippy::unwrap_used, reason = "the pattern is fixed")]
    static SECRET: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#"(?i)((?:pass\w*d|pass\b|pw\b|secre\w*)\)?['"]?\s*:\s*)('(?:''|[^'])*'?|"(?:\\.|[^"])*"?|\S.*?(?:,\s|\s\}|$))"#)
        .unwrap()
    });
    let masked = SECRET.replace_all(line, |found: &regex::Captures<'_>| {
        let (_, [key, value]) = found.extract();
        let is_placeholder = value.trim_start_matches(['\'', '"']).starts_with('%')
            && value.matches('%').count() == 2;
        if is_placeholder {
            format!("{key}{value}")
        } else {
            format!("{key}{}", "*".repeat(value.chars().count()))
        }
    });
    masked.into_owned()
}
