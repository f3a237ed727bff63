//! Every macro in a strict crate, with the dependency renamed and the prelude's names taken.

#![forbid(unsafe_code)]
#![deny(
    warnings,
    missing_docs,
    unused_qualifications,
    unused_results,
    rust_2018_idioms,
    clippy::pedantic
)]

use authz::{AccessDenied, Attribute, Context, Security, Subject, User, Voter, is_granted, voter};

macro_rules! shadow {
    ($($name:ident)*) => {$(
        /// Takes a name from the standard prelude.
        pub struct $name;
    )*};
}

shadow!(Option Some None Ok Err String Vec Box Default Send Sync);

/// The crate's own `Result`.
pub type Result<T> = std::result::Result<T, AccessDenied>;

/// Roles and attributes.
#[derive(Attribute)]
#[attribute(crate = authz, prefix = "ROLE_")]
pub enum Role {
    /// May sign.
    Notary,
}

/// A user.
#[derive(User)]
#[user(crate = authz)]
pub struct Clerk {
    #[user(identifier)]
    id: u64,
    #[user(roles)]
    roles: [Role; 1],
}

/// A subject.
#[derive(Subject)]
#[subject(crate = authz)]
pub struct Deed {
    clerk: u64,
}

#[voter(attrs = ["SIGN"], subject = Deed, crate = authz)]
struct DeedVoter {
    head_clerk: u64,
    #[voter(default)]
    is_closed: bool,
}

impl DeedVoter {
    fn can_sign(&self, clerk: &Clerk, deed: &Deed, cx: &Context<'_>) -> bool {
        !self.is_closed
            && cx.has_role(Role::Notary)
            && [deed.clerk, self.head_clerk].contains(&clerk.id)
    }
}

#[derive(Voter)]
#[voter(prefix = "DESK_", crate = authz)]
struct DeskVoter(u64);

impl DeskVoter {
    async fn decide(&self, clerk: &Clerk) -> bool {
        std::future::ready(clerk.id == self.0).await
    }
}

/// Signs a deed.
///
/// # Errors
///
/// If the clerk may not.
#[is_granted(DeedVoter::SIGN, subject = deed, crate = authz)]
#[is_granted(any(Role::Notary, "IS_IMPERSONATOR"), status = 404, crate = authz)]
pub fn sign(_security: &Security, deed: &Deed) -> Result<u64> {
    const STAMP: u64 = 100;
    Result::Ok(STAMP + deed.clerk)
}

#[is_granted("DESK_FRONT", crate = authz)]
impl Deed {
    /// Files the deed.
    ///
    /// # Errors
    ///
    /// If the clerk may not.
    pub async fn file(&self) -> Result<u64> {
        Result::Ok(self.clerk)
    }
}

#[test]
fn the_macros_work_here_too() {
    let authorizer = authz::Authorizer::builder().provide(1_u64).build().unwrap();
    let clerk = |id| {
        authorizer.security(authz::Token::authenticated(Clerk {
            id,
            roles: [Role::Notary],
        }))
    };
    assert_eq!(sign(&clerk(2), &Deed { clerk: 2 }).unwrap(), 102);
    assert!(sign(&clerk(3), &Deed { clerk: 2 }).is_err());
}
