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

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn headers(text in text_of("\0 \x01 \x02 \x03 \x05 \x07 \x0a for= host= ; , \" [ ] : ::1 10.0.0.1 / // https Basic text/html q=0")) {
        drivers::headers(text.as_bytes());
    }

    #[test]
    fn certificates(text in text_of(r#"CN= O= user , + \ \\ " # 0c04 75736572 2.5.4.3="#)) {
        drivers::certificate(text.as_bytes());
    }

    #[test]
    fn bodies(text in text_of("\0 \x01 \x02 { } : , \"user\" \"name\" \"password\" [ ] _username= _password= & % --B \r")) {
        drivers::body(text.as_bytes());
    }

    #[test]
    fn tokens(text in text_of("v1 r1 k_ . ; 4:user dXNlcg e30 00 9999999999 /? _signature=")) {
        drivers::token(text.as_bytes());
    }

    #[test]
    fn passkeys(bytes in any::<Vec<u8>>()) {
        drivers::passkey(&[b"\xa3\x63fmt\x64none\x67attStmt\xa0\x68authData", &*bytes].concat());
    }

    #[test]
    fn configurations(text in text_of("security: firewalls: main: access_control: - { } [ ] , path: ~ &x *x <<:")) {
        drivers::configuration(text.as_bytes());
    }

    #[test]
    fn password_hashes(text in text_of("$ $argon2id $2y$ v=19 m= t= p= , 04 99999999999 AAAAAAAAAAAAAAAAAAAAAA")) {
        drivers::password_hash(text.as_bytes());
    }

    #[test]
    fn routes(text in text_of("a / b { } {id} {*rest} {{ }} % %2F GET guest : ,")) {
        drivers::routes(text.as_bytes());
    }

    #[test]
    fn account_pages(text in text_of("de en - ;q= 0.5 , name= email= password= token= & a@example.com %0A 00")) {
        drivers::account_pages(text.as_bytes());
    }
}
