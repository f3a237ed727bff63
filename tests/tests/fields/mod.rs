//! `read` and `write` on fields.

mod changes;
mod redacting;

use assize::Rule;
use assize::prelude::*;
use assize_tests::{Account, login};
use serde::Serialize;

#[derive(Subject, Serialize, Clone, Debug, PartialEq)]
#[subject(table = "profiles")]
struct Profile {
    #[subject(key)]
    id: i64,
    owner: String,
    motto: String,
    #[subject(read = ProfileVoter::SEE_EMAIL, write = "EDIT_EMAIL")]
    email: Option<String>,
    #[subject(read = "SEE_EMAIL")]
    phone: String,
    #[subject(write = "ROLE_ADMIN", plain)]
    rank: Rank,
}

#[derive(Serialize, Clone, Copy, Debug, PartialEq)]
enum Rank {
    Member,
    Moderator,
}

fn profile(owner: &str) -> Profile {
    Profile {
        id: 1,
        owner: owner.to_owned(),
        motto: "Hello".to_owned(),
        email: Some(format!("secret-{owner}@example.com")),
        phone: format!("secret-phone-{owner}"),
        rank: Rank::Member,
    }
}

#[voter(attrs = ["EDIT", "SEE_EMAIL", "EDIT_EMAIL"], subject = Profile, unregistered)]
struct ProfileVoter;

impl ProfileVoter {
    fn can_edit(&self, user: &Account, cx: &Context) -> Rule<Profile> {
        Rule::when(cx.has_role("ROLE_STAFF")) | Profile::OWNER.eq(&user.name)
    }

    /// Reads `phone`, a field that this attribute guards.
    fn can_see_email(&self, user: &Account, profile: &Profile) -> bool {
        profile.phone == format!("secret-phone-{}", user.name)
    }

    fn can_edit_email(&self, _: &Account, cx: &Context) -> Rule<Profile> {
        Rule::when(cx.has_role("ROLE_SUPPORT")).because("ask support")
    }
}

fn user(name: &str, roles: &[&str]) -> Security {
    let authorizer = Authorizer::manual().voter(ProfileVoter).build().unwrap();
    authorizer.security(login(name, roles))
}
