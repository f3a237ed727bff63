#![deny(warnings)]

use assize::prelude::*;

#[derive(User)]
struct Account(#[user(identifier)] u32, #[user(roles)] Option<&'static str>);

#[derive(Subject)]
enum Page<T> {
    Of(T),
}

const ARCHIVE: &str = "page.archive";
const LOW: i32 = -3;

#[assize::voter(attrs = ["2FA", "type", "ÉDITER", ARCHIVE,], subject = Page<u8>, priority = LOW + 1,)]
#[derive(Clone, Debug)]
pub(crate) struct PageVoter(#[voter(default)] u8);

/// Methods may return a boxed future, and leave out the subject.
impl PageVoter {
    fn can_2fa(&self, _: &Account) -> std::pin::Pin<Box<dyn Future<Output = bool> + Send>> {
        Box::pin(async { true })
    }

    fn can_type(&self, _: &Account, attribute: &str) -> Result<Vote, &'static str> {
        Ok((attribute == "type").into())
    }

    fn can_éditer(&self, _: &Account, Page::Of(number): &Page<u8>) -> bool {
        *number == self.0
    }

    fn can_archive(&self, _: Option<&dyn User>) -> bool {
        true
    }
}

#[voter(attrs = ["EARLY"])]
struct EmptyBraces {}

impl EmptyBraces {
    fn can_early(&self, _: &Account) -> bool {
        true
    }
}

macro_rules! open_voter {
    ($name:ident, $attribute:literal, $method:ident, $subject:ty) => {
        #[voter(attrs = [$attribute], subject = $subject)]
        struct $name;

        impl $name {
            fn $method(&self, _: &Account, _: &$subject) -> bool {
                true
            }
        }
    };
}

open_voter!(FromMacro, "OPEN", can_open, Page<u8>);

fn main() {
    let token = Token::authenticated(Account(1, Some("ROLE_A")));
    let security = Authorizer::builder()
        .voter(strict::Packed(1, 2))
        .build()
        .unwrap()
        .security(token);
    for attribute in [
        PageVoter::TYPE.name(),
        PageVoter::ÉDITER.name(),
        ARCHIVE,
        "EARLY",
        "OPEN",
        "ROLE_A",
    ] {
        assert!(
            security.is_granted(attribute, &Page::Of(0_u8)),
            "{attribute}"
        );
    }
    assert!(!security.is_granted("OPEN", &Page::Of(0_u16)));
    assert_eq!(PageVoter::_2FA.name(), "2FA");
    assert!(security.is_granted(strict::Packed::PACKED, &()));
}

#[forbid(deprecated, unused_imports)]
mod strict {
    use assize::{User, voter};

    #[voter(attrs = ["PACKED"], manual)]
    #[repr(C, packed)]
    pub struct Packed(pub u8, pub u32);

    impl Packed {
        fn can_packed(&self, _: &dyn User) -> bool {
            u32::from(self.0) < self.1
        }
    }

    #[voter(attrs = ["SHARED"])]
    pub struct Shared(#[voter(default)] std::sync::Arc<bool>);

    impl Shared {
        fn can_shared(&self, _: &dyn User) -> bool {
            *self.0
        }
    }
}

#[forbid(unused_imports)]
mod unregistered {
    #[assize::voter(attrs = ["STRICT"], subject = String, unregistered)]
    pub struct Strict(pub u8);

    impl Strict {
        fn can_strict(&self, _: &dyn assize::User) -> bool {
            self.0 > 0
        }
    }

    const _: Strict = Strict(0);
}
