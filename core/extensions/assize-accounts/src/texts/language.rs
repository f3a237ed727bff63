//! Translations, and choosing among them.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use assize::User;
use assize::http::RequestInfo;
use axum::http::header::ACCEPT_LANGUAGE;

use super::{Phrase, text};

const MOST_ACCEPTED: usize = 32;

pub(crate) type Chooser = dyn Fn(&RequestInfo, Option<&dyn User>) -> Option<String> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Language {
    pub(crate) tag: String,
    wordings: Arc<HashMap<String, String>>,
}

impl Language {
    fn new(tag: &str) -> Self {
        Self {
            tag: tag.to_owned(),
            wordings: Arc::default(),
        }
    }

    pub(crate) fn say(&self, phrase: impl Into<Phrase>) -> String {
        let phrase = phrase.into();
        match self.wordings.get(&*phrase.key) {
            Some(wording) => phrase.fill(wording),
            None => phrase.in_english(),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Languages {
    /// Keyed by language tag, in lower case.
    known: BTreeMap<String, Language>,
    pub(crate) default: String,
    pub(crate) chooser: Option<Arc<Chooser>>,
}

fn placeholders(wording: &str) -> BTreeSet<&str> {
    let pieces = wording.split('{').skip(1);
    pieces
        .filter_map(|piece| Some(piece.split_once('}')?.0))
        .collect()
}

fn fault_of(key: &str, wording: &str) -> Option<String> {
    match text::by_id(key).map(|text| placeholders(text.english)) {
        None if text::is_unknown_id(key) => Some(format!("there is no text {key}")),
        Some(expected) if expected != placeholders(wording) => Some(format!(
            "{key} must have exactly the placeholders {expected:?}"
        )),
        _ => None,
    }
}

/// The tags of an `Accept-Language` header, the most wanted first.
fn accepted(header: &str) -> impl Iterator<Item = &str> {
    let mut ranked = Vec::from_iter(header.split(',').take(MOST_ACCEPTED).filter_map(|entry| {
        let (tag, weight) = entry.split_once(';').unwrap_or((entry, "q=1"));
        let weight = weight.trim().strip_prefix("q=")?.parse::<f32>().ok()?;
        (weight > 0.0).then_some((tag.trim(), weight))
    }));
    ranked.sort_by(|(_, one), (_, other)| other.total_cmp(one));
    ranked.into_iter().map(|(tag, _)| tag)
}

impl Languages {
    pub(crate) fn english() -> Self {
        Self {
            known: [("en".to_owned(), Language::new("en"))].into(),
            default: "en".to_owned(),
            chooser: None,
        }
    }

    pub(crate) fn add(&mut self, tag: &str, wordings: impl Iterator<Item = (String, String)>) {
        let entry = self.known.entry(tag.to_ascii_lowercase());
        let language = entry.or_insert_with(|| Language::new(tag));
        Arc::make_mut(&mut language.wordings).extend(wordings);
    }

    pub(crate) fn faults(&self) -> Vec<String> {
        let mut faults = Vec::new();
        for Language { tag, wordings } in self.known.values() {
            let own = wordings
                .iter()
                .filter_map(|(key, wording)| fault_of(key, wording));
            faults.extend(own.map(|fault| format!("in the translation {tag:?}, {fault}")));
        }
        if self.find(&self.default).is_none() {
            faults.push(format!(
                "the default language {:?} has no translation",
                self.default
            ));
        }
        faults.sort();
        faults
    }

    /// `de-AT` falls back to `de`.
    fn find(&self, tag: &str) -> Option<&Language> {
        let tag = tag.to_ascii_lowercase();
        self.known
            .get(&tag)
            .or_else(|| self.known.get(tag.split_once('-')?.0))
    }

    pub(crate) fn choose(&self, request: &RequestInfo, user: Option<&dyn User>) -> Language {
        let chosen = self
            .chooser
            .as_ref()
            .and_then(|choose| choose(request, user));
        let header = request
            .headers()
            .get(ACCEPT_LANGUAGE)
            .and_then(|it| it.to_str().ok());
        let accepted = accepted(header.unwrap_or_default()).map(str::to_owned);
        let mut tags = chosen
            .into_iter()
            .chain(accepted)
            .chain([self.default.clone()]);
        let found = tags.find_map(|tag| self.find(&tag));
        found.cloned().unwrap_or_else(|| Language::new("en"))
    }
}
