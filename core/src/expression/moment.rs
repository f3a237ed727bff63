//! Dates and times that are written as text.

use std::cmp::Ordering;

use time::format_description::well_known::Iso8601;
use time::{Date, OffsetDateTime, PrimitiveDateTime, Time};

#[derive(Clone, Copy)]
pub(super) enum Moment {
    Instant(OffsetDateTime),
    /// A date and a time of day, in no zone.
    Local(PrimitiveDateTime),
    Date(Date),
    TimeOfDay(Time),
}

/// Longer than any time, so that a long text is not copied.
const LONGEST: usize = 64;

impl Moment {
    /// Reads ISO 8601, also with a space for the `T`, and the crate `time`'s own form.
    pub(super) fn parse(text: &str) -> Option<Self> {
        if text.len() > LONGEST || !text.starts_with(|c: char| c.is_ascii_digit()) {
            return None;
        }
        let text = text.to_ascii_uppercase();
        let format = &Iso8601::PARSING;
        Some(match *Vec::from_iter(text.split([' ', 'T'])) {
            [month] if month.len() == 7 && month.contains('-') => {
                Self::Date(Date::parse(&format!("{month}-01"), format).ok()?)
            }
            [week] if week.len() == 8 && week.contains("-W") => {
                Self::Date(Date::parse(&format!("{week}-1"), format).ok()?)
            }
            [date] if date.matches('-').count() == 2 && !date.contains(':') => {
                Self::Date(Date::parse(date, format).ok()?)
            }
            [time] if time.contains(':') && !time.contains(['Z', '+', '-']) => {
                Self::TimeOfDay(Time::parse(time, format).ok()?)
            }
            [date, time] if time.contains(['Z', '+', '-']) => {
                Self::Instant(OffsetDateTime::parse(&format!("{date}T{time}"), format).ok()?)
            }
            [date, time] => {
                Self::Local(PrimitiveDateTime::parse(&format!("{date}T{time}"), format).ok()?)
            }
            [date, time, offset] => {
                let offset = offset
                    .strip_suffix(":00")
                    .filter(|rest| rest.contains(':'))
                    .unwrap_or(offset);
                Self::Instant(
                    OffsetDateTime::parse(&format!("{date}T{time}{offset}"), format).ok()?,
                )
            }
            _ => return None,
        })
    }

    /// A date stands for its midnight. `None` if the order is not clear.
    pub(super) fn order(&self, other: &Self) -> Option<Ordering> {
        match (*self, *other) {
            (Self::Instant(left), Self::Instant(right)) => Some(left.cmp(&right)),
            (Self::Local(left), Self::Local(right)) => Some(left.cmp(&right)),
            (Self::Date(left), Self::Date(right)) => Some(left.cmp(&right)),
            (Self::TimeOfDay(left), Self::TimeOfDay(right)) => Some(left.cmp(&right)),
            (Self::Local(time), Self::Date(date)) => Some(time.cmp(&date.midnight())),
            (Self::Instant(time), Self::Date(date)) => {
                let in_its_zone = time.cmp(&date.midnight().assume_offset(time.offset()));
                (in_its_zone == time.cmp(&date.midnight().assume_utc())).then_some(in_its_zone)
            }
            (Self::Date(_), Self::Instant(_) | Self::Local(_)) => {
                other.order(self).map(Ordering::reverse)
            }
            _ => None,
        }
    }

    /// Whether two moments with different texts are equal. `None` for a date and a time, since the
    /// time may lie on that date, and likewise for a month or a week and its first day.
    pub(super) fn equals(&self, other: &Self) -> Option<bool> {
        let is_alike = std::mem::discriminant(self) == std::mem::discriminant(other);
        let is_equal = self.order(other).filter(|_| is_alike)?.is_eq();
        (!is_equal || !matches!(self, Self::Date(_))).then_some(is_equal)
    }
}
