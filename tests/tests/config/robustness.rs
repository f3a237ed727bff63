//! Seeded input for the same drivers that `fuzz/` runs.

#[path = "../../../fuzz/src/lib.rs"]
#[allow(unreachable_pub)]
mod drivers;

use assize_tests::seeded;
use proptest::prelude::*;

/// Pieces that mean something to the reader, mixed with any characters.
fn text_of(pieces: &'static str) -> impl Strategy<Value = String> {
    let piece = prop_oneof![8 => prop::sample::select(Vec::from_iter(pieces.split(' ').chain([" ", "\n"]))).prop_map(str::to_owned), 1 => any::<char>().prop_map(String::from)];
    prop::collection::vec(piece, 0..14).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn expressions(text in text_of(r#"( ) [ ] , . ' " \ ! == < - 1 1.5 not in or and user object request .headers .get is_granted( true 'a'"#)) {
        drivers::expression(text.as_bytes());
    }

    #[test]
    fn placeholders(text in text_of("% %% %a% %b% %list% env( int: bool: ) SET a b [ ] { } : ^/ ' &x *x")) {
        drivers::placeholders(text.as_bytes());
    }

    #[test]
    fn paths(text in text_of(r"/ /admin . .. % %2 %2F %2e %25 %61 %C3 %A9 %00 \ ? # dmin")) {
        drivers::path(text.as_bytes());
    }

    #[test]
    fn cookies(text in text_of("v1. p1. . AAAAAAAAAAAAAAAAAAAAAA dXNlcg 9999999999 - ; = \"")) {
        drivers::cookie(text.as_bytes());
    }
}
