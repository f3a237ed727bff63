use crate::authorization::{Cause, Decision};

/// Fails with the explained decision unless it grants. Takes a `Security`, an attribute and a
/// subject, or a `Decision`, such as `decide_async` gives.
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

/// Like `assert_granted!`, for a denial by the voters. A failed check or an attribute without a
/// voter does not pass for one.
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
