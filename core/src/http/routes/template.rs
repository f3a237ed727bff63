//! The paths that a route such as `/posts/{id}` serves, as the rules see them.

use percent_encoding::percent_decode_str;

use crate::http::access::{DeclaredRoute, Reach};
use crate::http::request::path::{as_a_file_server_reads, as_a_router_reads, with_escapes};

#[derive(Clone, PartialEq)]
pub(super) enum Piece {
    Text(String),
    /// Any characters.
    Value {
        has_slashes: bool,
        may_be_empty: bool,
    },
    /// Any characters and a slash, or nothing.
    Segments,
}

/// A way to interpret a request's path. The layer checks a request under each of `JUDGED`, and refuses
/// it if any of them is refused.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reading {
    /// Decoded, for a request whose parameters hold no escaped slash.
    Usual,
    AsRouted,
    AsRoutedWithEscapes,
    Decoded,
    AsAFile,
}

impl Reading {
    pub(super) const JUDGED: [Self; 4] = [
        Self::AsRouted,
        Self::AsRoutedWithEscapes,
        Self::Decoded,
        Self::AsAFile,
    ];

    pub(super) fn of(self, text: &str) -> String {
        match self {
            Self::AsRouted => as_a_router_reads(text),
            Self::AsRoutedWithEscapes => with_escapes(&as_a_router_reads(text)),
            _ => percent_decode_str(text).decode_utf8_lossy().into_owned(),
        }
    }
}

/// A route's path in pieces. The first and the last are `Text`, and so is every second one.
#[derive(Clone, PartialEq)]
pub(super) struct Template(pub(super) Vec<Piece>);

impl Template {
    /// The templates that together cover the route's paths, as a client sends them.
    pub(super) fn of(route: &DeclaredRoute, allows_ambiguous_paths: bool) -> Vec<Self> {
        let below = route.path.trim_end_matches('/');
        let mut paths = vec![route.path.clone()];
        if route.reach != Reach::Path {
            paths.push(format!("{below}/{{*rest}}"));
        }
        // axum routes the prefix with a trailing slash to a nested service, but not to a nested
        // fallback.
        if route.reach == Reach::Tree && below == route.path {
            paths.push(format!("{below}/"));
        }
        paths
            .iter()
            .map(|path| Self::parse(path, allows_ambiguous_paths))
            .collect()
    }

    fn parse(path: &str, allows_ambiguous_paths: bool) -> Self {
        let (mut pieces, mut text, mut chars) =
            (Vec::new(), String::new(), path.chars().peekable());
        while let Some(c) = chars.next() {
            match c {
                '{' | '}' if chars.next_if_eq(&c).is_some() => text.push(c),
                '{' => {
                    // The router takes an empty value in mid-path, unless the layer refuses it as `//`.
                    let may_be_empty = allows_ambiguous_paths || !text.ends_with('/');
                    pieces.push(Piece::Text(std::mem::take(&mut text)));
                    let has_slashes = chars.peek() == Some(&'*');
                    chars.find(|&c| c == '}');
                    let may_be_empty = may_be_empty && chars.peek().is_some();
                    pieces.push(Piece::Value {
                        has_slashes,
                        may_be_empty,
                    });
                }
                _ => text.push(c),
            }
        }
        pieces.push(Piece::Text(text));
        Self(pieces)
    }

    /// A template that covers every path of this one under `reading`, and perhaps more.
    pub(super) fn read(&self, reading: Reading, allows_ambiguous_paths: bool) -> Self {
        let is_decoded = matches!(reading, Reading::Decoded | Reading::AsAFile);
        let read = |piece: &Piece| match piece {
            Piece::Text(text) => Piece::Text(reading.of(text)),
            &Piece::Value {
                has_slashes,
                may_be_empty,
            } => Piece::Value {
                has_slashes: has_slashes || is_decoded,
                may_be_empty,
            },
            Piece::Segments => Piece::Segments,
        };
        let read = Self(self.0.iter().map(read).collect());
        match (reading, read.start()) {
            (Reading::AsAFile, (path, true)) => {
                Self(vec![Piece::Text(as_a_file_server_reads(path))])
            }
            (Reading::Usual, _) | (_, (_, true)) => read,
            _ if self.texts().any(has_half_an_escape) => Self::anything(),
            // A value may then hold `../`.
            (Reading::AsAFile, _)
                if allows_ambiguous_paths || read.texts().any(|it| it.contains("//")) =>
            {
                Self::anything()
            }
            (Reading::AsAFile, _) => read.without_empty_segments(),
            _ => read,
        }
    }

    fn anything() -> Self {
        let value = Piece::Value {
            has_slashes: true,
            may_be_empty: true,
        };
        Self(vec![
            Piece::Text("/".to_owned()),
            value,
            Piece::Text(String::new()),
        ])
    }

    /// Allows for a file server's merging of slashes. A parameter of slashes alone vanishes, and so
    /// does the slash after it if the parameter was a whole segment.
    fn without_empty_segments(mut self) -> Self {
        let mut follows_a_slash = false;
        for at in (0..self.0.len()).step_by(2) {
            if let Some([Piece::Text(before), value, Piece::Text(after)]) =
                self.0.get_mut(at..at + 3)
            {
                follows_a_slash = before.ends_with('/') || before.is_empty() && follows_a_slash;
                *value = Piece::Value {
                    has_slashes: true,
                    may_be_empty: true,
                };
                if follows_a_slash && after.starts_with('/') {
                    after.remove(0);
                    *value = Piece::Segments;
                }
            }
        }
        self
    }

    fn texts(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|piece| match piece {
            Piece::Text(text) => Some(&**text),
            _ => None,
        })
    }

    /// The path in which each parameter is `value`.
    pub(super) fn filled_with(&self, value: &str) -> String {
        Vec::from_iter(self.texts()).join(value)
    }

    /// The literal prefix, and whether that is the whole template.
    pub(super) fn start(&self) -> (&str, bool) {
        (self.texts().next().unwrap_or_default(), self.0.len() == 1)
    }

    pub(super) fn serves(&self, path: &str) -> bool {
        let rest = self.0.iter().try_fold(path, |rest, piece| match piece {
            Piece::Text(text) => rest.strip_prefix(text),
            Piece::Value {
                has_slashes: false, ..
            } => rest
                .get(rest.find('/').unwrap_or(rest.len())..)
                .filter(|after| after.len() < rest.len()),
            _ => (!rest.is_empty()).then_some(""),
        });
        rest == Some("")
    }
}

/// Whether `text` has an incomplete percent escape or UTF-8 sequence. A parameter could complete it, so
/// the text cannot be decoded by itself.
fn has_half_an_escape(text: &str) -> bool {
    let is_cut_short = text
        .rsplit_once('%')
        .is_some_and(|(_, digits)| digits.len() < 2);
    is_cut_short || percent_decode_str(text).decode_utf8().is_err()
}
