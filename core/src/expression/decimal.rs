//! Numbers written as text, ordered without rounding.

use std::cmp::Ordering;

/// `±0.digits × 10^exponent`, in which the digits neither start nor end with a zero.
pub(super) struct Decimal {
    /// As compared with zero.
    sign: Ordering,
    /// `None` if it is too large to work with.
    exponent: Option<i128>,
    digits: String,
}

fn split_sign(text: &str) -> (bool, &str) {
    match text.strip_prefix('-') {
        Some(rest) => (true, rest),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

impl Decimal {
    /// `None` unless it is what PHP calls a numeric string.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let (is_negative, text) = split_sign(text.trim_ascii());
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let all = format!("{whole}{fraction}");
        if !is_digits(&all) || !is_digits(split_sign(exponent).1) {
            return None;
        }
        let significant = all.trim_start_matches('0');
        let point = significant.len() as i128 - fraction.len() as i128;
        Some(Self {
            sign: match (significant, is_negative) {
                ("", _) => Ordering::Equal,
                (_, true) => Ordering::Less,
                (_, false) => Ordering::Greater,
            },
            exponent: exponent
                .parse::<i64>()
                .ok()
                .map(|exponent| i128::from(exponent) + point),
            digits: significant.trim_end_matches('0').to_owned(),
        })
    }

    pub(super) fn order(&self, other: &Self) -> Option<Ordering> {
        let size = (self.exponent?, &self.digits).cmp(&(other.exponent?, &other.digits));
        Some(self.sign.cmp(&other.sign).then(match self.sign {
            Ordering::Less => size.reverse(),
            Ordering::Equal => Ordering::Equal,
            Ordering::Greater => size,
        }))
    }
}
