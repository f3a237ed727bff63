//! Active Directory gives a long attribute in parts, under names such as `memberOf;range=0-1499`.

use ldap3::SearchEntry;

pub(super) struct Range {
    pub(super) attribute: String,
    pub(super) start: usize,
    /// Where the next part starts, unless this is the last.
    pub(super) next: Option<usize>,
    pub(super) values: Vec<String>,
}

/// Takes one such part out of the entry.
pub(super) fn take_range(entry: &mut SearchEntry) -> Result<Option<Range>, String> {
    const OPTION: &str = ";range=";
    let found = entry.attrs.keys().find_map(|name| {
        let at = name.to_ascii_lowercase().find(OPTION)?;
        Some((name.clone(), at))
    });
    let Some((name, at)) = found else {
        return Ok(None);
    };
    let mut read = || {
        let (start, end) = name.get(at + OPTION.len()..)?.split_once('-')?;
        let next = match end {
            "*" => None,
            end => Some(end.parse::<usize>().ok()?.checked_add(1)?),
        };
        Some(Range {
            attribute: name.get(..at)?.to_owned(),
            start: start.parse().ok()?,
            next,
            values: entry.attrs.remove(&name)?,
        })
    };
    read()
        .map(Some)
        .ok_or_else(|| format!("the LDAP server sent the malformed range {name:?}"))
}
