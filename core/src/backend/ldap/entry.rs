//! What directories say about an account, each in attributes of its own.

use ldap3::SearchEntry;
use time::{Date, Month};

/// In Active Directory, and under OpenLDAP's password policy.
pub(super) const PASSWORD_CHANGED: [&str; 2] = ["pwdLastSet", "pwdChangedTime"];

/// From a value and the Unix time. `None` is a value that cannot be read, which disables too.
type Allows = fn(&str, i64) -> Option<bool>;

/// A lock-out after wrong guesses does not count, or anyone could end anyone's sessions.
const STANDING: [(&str, Allows); 12] = [
    // Active Directory
    ("userAccountControl", |flags, _| {
        Some(flags.parse::<i64>().ok()? & 2 == 0)
    }),
    ("accountExpires", |ticks, now| {
        // In steps of 100 ns since 1601. Zero is never.
        let ticks = ticks.parse::<i64>().ok()?;
        Some(ticks <= 0 || now < ticks / 10_000_000 - 11_644_473_600)
    }),
    // OpenLDAP's password policy
    ("pwdAccountLockedTime", |time, _| {
        Some(!time.starts_with("00000101"))
    }),
    ("pwdStartTime", |time, now| Some(unix_time(time)? <= now)),
    ("pwdEndTime", is_yet_to_come),
    // 389 and FreeIPA
    ("nsAccountLock", is_not_true),
    ("krbPrincipalExpiration", is_yet_to_come),
    // RFC 2307, in days since 1970
    ("shadowExpire", |days, now| {
        let days = days.parse::<i64>().ok()?;
        Some(days <= 0 || now < days.saturating_mul(86_400))
    }),
    // eDirectory
    ("loginDisabled", is_not_true),
    ("loginExpirationTime", is_yet_to_come),
    // OpenDJ
    ("ds-pwp-account-disabled", is_not_true),
    ("ds-pwp-account-expiration-time", is_yet_to_come),
];

fn is_not_true(value: &str, _: i64) -> Option<bool> {
    Some(!value.eq_ignore_ascii_case("true"))
}

fn is_yet_to_come(time: &str, now: i64) -> Option<bool> {
    Some(now < unix_time(time)?)
}

/// A GeneralizedTime (RFC 4517, 3.3.13), without its fraction.
fn unix_time(text: &str) -> Option<i64> {
    let (local, zone) = text.split_at(text.find(['Z', '+', '-'])?);
    let digits = local.split(['.', ',']).next()?;
    // Minutes and seconds may be left out.
    let pair = |text: &str, at: usize| match text.get(at..)? {
        "" => Some(0),
        rest => rest.get(..2)?.parse::<u8>().ok(),
    };
    let or_zero = |text: &str, at: usize| pair(text, at.min(text.len()));
    let month = Month::try_from(pair(digits, 4)?).ok()?;
    let date = Date::from_calendar_date(digits.get(..4)?.parse().ok()?, month, pair(digits, 6)?);
    let (hour, minute, second) = (pair(digits, 8)?, or_zero(digits, 10)?, or_zero(digits, 12)?);
    let local = date.ok()?.with_hms(hour, minute, second.min(59)).ok()?;
    let offset = i64::from(pair(zone, 1)?) * 3600 + i64::from(or_zero(zone, 3)?) * 60;
    let sign = if zone.starts_with('-') { -1 } else { 1 };
    Some(local.assume_utc().unix_timestamp() - sign * offset)
}

pub(super) fn standing_attributes() -> impl Iterator<Item = &'static str> {
    STANDING.into_iter().map(|(name, _)| name)
}

pub(super) fn is_enabled(entry: &SearchEntry, now: i64) -> bool {
    STANDING.iter().all(|(name, allows)| {
        let mut values = values(entry, name).iter();
        values.all(|value| allows(value, now) == Some(true))
    })
}

/// Servers return an attribute's name in the schema's case.
pub(super) fn values<'a>(entry: &'a SearchEntry, attribute: &str) -> &'a [String] {
    let found = entry
        .attrs
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(attribute));
    found.map_or(&[], |(_, values)| values)
}

/// A stored password without a prefix such as `{CRYPT}`, if what follows names its own algorithm.
pub(super) fn without_scheme(stored: &str) -> &str {
    let split = stored
        .strip_prefix('{')
        .and_then(|rest| rest.split_once('}'));
    match split {
        Some((scheme, hash))
            if hash.starts_with('$')
                && [
                    "CRYPT",
                    "BCRYPT",
                    "BLF-CRYPT",
                    "ARGON2",
                    "ARGON2I",
                    "ARGON2ID",
                ]
                .iter()
                .any(|known| scheme.eq_ignore_ascii_case(known)) =>
        {
            hash
        }
        _ => stored,
    }
}

#[cfg(test)]
mod tests {
    use super::unix_time;

    #[test]
    fn a_time_may_have_an_offset_and_leave_out_its_end() {
        for text in ["2020010112Z", "202001011330+0130", "20200101070000,25-05"] {
            assert_eq!(unix_time(text), Some(1_577_880_000), "{text}");
        }
        for text in ["", "Z", "20200101120000", "20201301120000Z", "20200101é2Z"] {
            assert_eq!(unix_time(text), None, "{text}");
        }
    }
}
