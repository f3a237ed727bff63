//! Times as pages and mails show them, which is in UTC.

use std::time::{SystemTime, UNIX_EPOCH};

use time::OffsetDateTime;

pub(crate) fn seconds(time: SystemTime) -> i64 {
    let since = time.duration_since(UNIX_EPOCH).unwrap_or_default();
    since.as_secs().try_into().unwrap_or(i64::MAX)
}

fn date_and_time(seconds: i64) -> (time::Date, (u8, u8, u8)) {
    let time = OffsetDateTime::from_unix_timestamp(seconds).unwrap_or(OffsetDateTime::UNIX_EPOCH);
    (time.date(), time.to_hms())
}

/// A format such as `2030-01-31 14:05 UTC`, which needs no translation.
pub(crate) fn for_people(seconds: i64) -> String {
    let (date, (hour, minute, _)) = date_and_time(seconds);
    format!("{date} {hour:02}:{minute:02} UTC")
}

pub(crate) fn rfc_3339(time: SystemTime) -> String {
    let (date, (hour, minute, second)) = date_and_time(seconds(time));
    format!("{date}T{hour:02}:{minute:02}:{second:02}Z")
}
