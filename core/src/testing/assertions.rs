use crate::authorization::{Cause, Decision};

/// Asserts that access is granted, and prints each voter's vote if it is not.
///
/// It takes a `Security`, an attribute and a subject. For async voters, give it just the `Decision`
/// that `decide_async` returns.
#[macro_export]
#[doc(hidden)]
macro_rules! __assert_granted {
    ($security:expr, $attribute:expr, $subject:expr $(,)?) => {
        $crate::__private::expect(true, &$security.decide($attribute, $subject))
    };
    ($decision:expr $(,)?) => {
        $crate::__private::expect(true, &$decision)
    };
}

/// Asserts that the voters deny access. It takes the same arguments as `assert_granted!`.
///
/// A failed check does not count as a denial. Nor does an attribute that no voter handles, unless a
/// veto denies it. A misspelt role that starts with `ROLE_` does count, because the user does not
/// hold it.
#[macro_export]
#[doc(hidden)]
macro_rules! __assert_denied {
    ($security:expr, $attribute:expr, $subject:expr $(,)?) => {
        $crate::__private::expect(false, &$security.decide($attribute, $subject))
    };
    ($decision:expr $(,)?) => {
        $crate::__private::expect(false, &$decision)
    };
}

#[track_caller]
#[doc(hidden)]
pub fn expect(grant: bool, decision: &Decision) {
    let (cause, wanted) = if grant {
        (None, "a grant")
    } else {
        (Some(Cause::Denied), "a denial")
    };
    assert!(
        decision.cause() == cause,
        "expected {wanted}, but:\n{decision}"
    );
}
