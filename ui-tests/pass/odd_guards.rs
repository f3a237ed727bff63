#![deny(warnings)]

use assize::Foreign;
use assize::prelude::*;

type Guarded<T = ()> = Result<T, AccessDenied>;

#[derive(Subject)]
struct Vault<T>(T);

#[is_granted("PUBLIC_ACCESS")]
#[is_granted(Self::NEEDED, subject = self)]
impl<T: Copy + 'static> Vault<T> {
    const NEEDED: &'static str = "IS_AUTHENTICATED";

    fn open(self: Box<Self>) -> Guarded<T> {
        #![allow(unused_mut)]
        let mut content = self.0;
        Ok(content)
    }
}

#[is_granted("IS_AUTHENTICATED", subject = Foreign(&text.len()))]
fn opaque<'a>(
    text: &'a str,
) -> Result<impl Iterator<Item = char> + 'a, Box<dyn std::error::Error>> {
    Ok(text.chars())
}

/// The names that generated code uses are still the user's own.
#[is_granted("IS_AUTHENTICATED", subject = subject, security = source)]
fn same_names(source: &Security, subject: (), outcome: u8, denied: u8) -> Guarded<u8> {
    Ok(outcome + denied)
}

trait Door {
    #[is_granted("IS_AUTHENTICATED")]
    fn r#open(&self) -> Guarded {
        Ok(())
    }
}

impl Door for () {}

macro_rules! guarded {
    ($name:ident, $attribute:expr, $security:ty, $body:block) => {
        #[is_granted($attribute)]
        fn $name(security: $security) -> Guarded $body
    };
}

guarded!(from_macro, "IS_AUTHENTICATED", &Security, { Ok(()) });

#[derive(User)]
struct Account(#[user(identifier)] u32);

fn main() {
    let authorizer = Authorizer::builder().build().unwrap();
    for (token, is_admitted) in [
        (Token::authenticated(Account(1)), true),
        (Token::anonymous(), false),
    ] {
        let security = authorizer.security(token);
        assert_eq!(
            same_names(&security, (), 1, 2).ok(),
            is_admitted.then_some(3)
        );
        assert_eq!(from_macro(&security).is_ok(), is_admitted);
        security.sync_scope(|| {
            assert_eq!(Box::new(Vault(1)).open().is_ok(), is_admitted);
            assert_eq!(opaque("text").is_ok(), is_admitted);
            assert_eq!(().open().is_ok(), is_admitted);
        });
    }
}
