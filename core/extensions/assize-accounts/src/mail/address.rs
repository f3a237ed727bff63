//! Validation of mail addresses.

const LONGEST: usize = 254;
const LONGEST_LOCAL_PART: usize = 64;

/// RFC 5321's dot-string at a host name, in ASCII. Browsers send other domains as Punycode.
pub(crate) fn is_address(text: &str) -> bool {
    let Some((local, domain)) = text.split_once('@') else {
        return false;
    };
    let is_atom = |atom: &str| {
        !atom.is_empty()
            && atom
                .bytes()
                .all(|it| it.is_ascii_alphanumeric() || b"!#$%&'*+-/=?^_`{|}~".contains(&it))
    };
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && label
                .bytes()
                .all(|it| it.is_ascii_alphanumeric() || it == b'-')
            && label.trim_matches('-') == label
    };
    text.len() <= LONGEST
        && local.len() <= LONGEST_LOCAL_PART
        && local.split('.').all(is_atom)
        && domain.split('.').all(is_label)
}

/// Whether `text` names exactly one mailbox. This is laxer than [`is_address`], which stored addresses
/// may never have passed.
pub(crate) fn is_deliverable(text: &str) -> bool {
    let is_special = |c: char| c.is_control() || c.is_whitespace() || ",;:<>()\"\\".contains(c);
    text.len() <= LONGEST && text.matches('@').count() == 1 && !text.contains(is_special)
}
