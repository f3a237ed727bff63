//! Dates and times of the crates `time` and `chrono`, in one form.

use std::cmp::Ordering;

use super::{ColumnValue, Ordered, Scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TimeKind {
    Date,
    /// A date and a time of day, in no zone.
    Local,
    Instant,
}

/// A date or a time. A type of your own gets one from the `scalar` of the value that it wraps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Time {
    pub(crate) kind: TimeKind,
    /// Since 1970, as if in UTC.
    pub(crate) seconds: i64,
    /// Nanoseconds past `seconds`. They exceed a second during one of chrono's leap seconds.
    pub(crate) nanos: u32,
}

impl Time {
    pub(super) fn sort_key(&self) -> impl Ord + use<> {
        (self.kind as u8, self.seconds, self.nanos)
    }

    pub(super) fn order(&self, other: &Self) -> Option<Ordering> {
        (self.kind == other.kind).then(|| self.sort_key().cmp(&other.sort_key()))
    }
}

macro_rules! times {
    ($($(<$zone:ident>)? for $type:ty: $kind:ident, |$value:ident| $parts:expr;)*) => {$(
        impl$(<$zone: chrono::TimeZone>)? ColumnValue for $type {
            fn scalar(&self) -> Scalar<'_> {
                let $value = self;
                let (seconds, nanos) = $parts;
                Scalar::Time(Time { kind: TimeKind::$kind, seconds, nanos })
            }
        }

        #[diagnostic::do_not_recommend]
        impl$(<$zone: chrono::TimeZone>)? Ordered for $type {}
    )*};
}

#[cfg(feature = "time")]
times! {
    for time::Date: Date, |date| (date.midnight().assume_utc().unix_timestamp(), 0);
    for time::PrimitiveDateTime: Local, |time| (time.assume_utc().unix_timestamp(), time.nanosecond());
    for time::OffsetDateTime: Instant, |time| (time.unix_timestamp(), time.nanosecond());
}

#[cfg(feature = "chrono")]
times! {
    for chrono::NaiveDate: Date, |date| (date.and_time(chrono::NaiveTime::MIN).and_utc().timestamp(), 0);
    for chrono::NaiveDateTime: Local, |time| (time.and_utc().timestamp(), time.and_utc().timestamp_subsec_nanos());
    <Zone> for chrono::DateTime<Zone>: Instant, |time| (time.timestamp(), time.timestamp_subsec_nanos());
}
