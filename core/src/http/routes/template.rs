//! The paths that a route such as `/posts/{id}` serves.

use percent_encoding::percent_decode_str;

use crate::http::access::{DeclaredRoute, Reach};

pub(super) enum Piece {
    Text(String),
    /// Characters other than `/`.
    Segment {
        may_be_empty: bool,
    },
    /// One or more characters.
    Rest,
}

pub(super) struct Template(pub(super) Vec<Piece>);

impl Template {
    /// Together they are the route's paths.
    pub(super) fn of(route: &DeclaredRoute, allows_ambiguous_paths: bool) -> Vec<Self> {
        let below = route.path.trim_end_matches('/');
        let paths = match route.reach {
            Reach::Path => vec![route.path.clone()],
            _ => vec![
                below.to_owned(),
                format!("{below}/"),
                format!("{below}/{{*rest}}"),
            ],
        };
        paths
            .iter()
            .filter(|path| !path.is_empty())
            .map(|path| Self::parse(path, allows_ambiguous_paths))
            .collect()
    }

    fn parse(path: &str, allows_ambiguous_paths: bool) -> Self {
        let (mut pieces, mut text, mut signs) =
            (Vec::new(), String::new(), path.chars().peekable());
        // Rules see the decoded path.
        let decoded =
            |text: &str| Piece::Text(percent_decode_str(text).decode_utf8_lossy().into_owned());
        while let Some(sign) = signs.next() {
            match sign {
                '{' | '}' if signs.next_if_eq(&sign).is_some() => text.push(sign),
                '{' => {
                    // The router takes an empty value in mid-path, unless the layer refuses it as `//`.
                    let may_be_empty = allows_ambiguous_paths || !text.ends_with('/');
                    pieces.push(decoded(&std::mem::take(&mut text)));
                    let is_the_rest = signs.peek() == Some(&'*');
                    signs.find(|&sign| sign == '}');
                    let may_be_empty = may_be_empty && signs.peek().is_some();
                    pieces.push(if is_the_rest {
                        Piece::Rest
                    } else {
                        Piece::Segment { may_be_empty }
                    });
                }
                _ => text.push(sign),
            }
        }
        pieces.push(decoded(&text));
        Self(pieces)
    }

    /// What every path starts with, and whether that is all of it.
    pub(super) fn start(&self) -> (&str, bool) {
        match self.0.first() {
            Some(Piece::Text(text)) => (text, self.0.len() == 1),
            _ => ("", false),
        }
    }

    pub(super) fn serves(&self, path: &str) -> bool {
        let rest = self.0.iter().try_fold(path, |rest, piece| match piece {
            Piece::Text(text) => rest.strip_prefix(text),
            Piece::Segment { .. } => rest
                .get(rest.find('/').unwrap_or(rest.len())..)
                .filter(|after| after.len() < rest.len()),
            Piece::Rest => (!rest.is_empty()).then_some(""),
        });
        rest == Some("")
    }
}
