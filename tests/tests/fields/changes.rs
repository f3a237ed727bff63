use assize::Cause;
use assize::prelude::*;
use assize_tests::assert_contains;

use super::{Profile, Rank, profile, user};

async fn change(
    security: &Security,
    edit: impl FnOnce(&mut Profile),
) -> Result<Profile, AccessDenied> {
    let mut new = profile("author");
    edit(&mut new);
    security.check_change("EDIT", &profile("author"), new).await
}

#[tokio::test]
async fn the_attribute_is_needed_on_both_values() {
    let [author, reader] = ["author", "reader"].map(|name| user(name, &[]));
    assert_eq!(
        change(&author, |it| it.motto = "New".into())
            .await
            .unwrap()
            .motto,
        "New"
    );
    // Neither giving the profile away nor taking it.
    for security in [author, reader] {
        let refusal = change(&security, |it| it.owner = "reader".into())
            .await
            .unwrap_err();
        assert_contains(refusal, r#""EDIT" on Profile"#);
    }
}

#[tokio::test]
async fn a_field_that_differs_needs_its_write() {
    let author = user("author", &[]);
    let refusal = change(&author, |it| it.email = None).await.unwrap_err();
    assert_eq!(
        (refusal.cause(), refusal.reason()),
        (Cause::Denied, Some("ask support"))
    );
    assert_contains(refusal, "EDIT_EMAIL");
    assert_contains(
        change(&author, |it| it.rank = Rank::Moderator)
            .await
            .unwrap_err(),
        "ROLE_ADMIN",
    );

    let trusted = user("author", &["ROLE_ADMIN", "ROLE_SUPPORT"]);
    let saved = change(&trusted, |it| (it.email, it.rank) = (None, Rank::Moderator))
        .await
        .unwrap();
    assert_eq!((saved.email, saved.rank), (None, Rank::Moderator));
}

#[tokio::test]
async fn the_key_cannot_be_changed_to_that_of_another_row() {
    let refusal = change(&user("author", &["ROLE_ADMIN"]), |it| it.id = 2)
        .await
        .unwrap_err();
    assert_contains(refusal.reason().unwrap(), "`id` is part of the key");
}

#[tokio::test]
async fn a_hidden_field_is_kept_whatever_was_guessed() {
    let staff = user("staff", &["ROLE_STAFF"]);
    for guess in [
        None,
        Some("wrong@example.com".to_owned()),
        profile("author").email,
    ] {
        let saved = change(&staff, |it| {
            (it.email, it.phone) = (guess, "secret-phone-staff".into())
        });
        assert_eq!(saved.await.unwrap(), profile("author"));
    }
}

#[tokio::test]
async fn a_user_who_may_only_write_a_field_can_set_it_and_does_not_erase_it_by_accident() {
    let support = user("support", &["ROLE_STAFF", "ROLE_SUPPORT"]);
    let shown = support.redact(profile("author")).await.unwrap();
    let sent_back = change(&support, |it| *it = shown.as_shown().clone());
    assert_eq!(sent_back.await.unwrap(), profile("author"));
    let by_a_form = change(&support, |it| it.email = Some(String::new()));
    assert_eq!(by_a_form.await.unwrap(), profile("author"));
    let saved = change(&support, |it| it.email = Some("new@example.com".into()))
        .await
        .unwrap();
    assert_eq!(saved.email.as_deref(), Some("new@example.com"));
}

#[derive(Clone, Debug)]
struct AnyCase(&'static str);

impl PartialEq for AnyCase {
    fn eq(&self, other: &Self) -> bool {
        self.0.eq_ignore_ascii_case(other.0)
    }
}

#[derive(Subject)]
struct Handle {
    #[subject(write = "ROLE_ADMIN", plain)]
    name: AnyCase,
}

#[tokio::test]
async fn a_loose_equality_lets_no_change_through() {
    let [old, new] = ["admin", "ADMIN"].map(|name| Handle {
        name: AnyCase(name),
    });
    let saved = user("reader", &[])
        .check_change("PUBLIC_ACCESS", &old, new)
        .await;
    assert_eq!(saved.unwrap().name.0, "admin");
}

#[derive(Clone, PartialEq)]
struct Fresh(u64);

impl Default for Fresh {
    fn default() -> Self {
        Self(fastrand::u64(..))
    }
}

#[derive(Subject)]
struct Webhook {
    #[subject(read = Self::NOBODY, write = "PUBLIC_ACCESS", plain)]
    secret: Fresh,
}

impl Webhook {
    const NOBODY: &str = "ROLE_NOBODY";
}

#[tokio::test]
async fn a_blank_that_differs_each_time_is_never_saved() {
    let [old, new] = [(); 2].map(|()| Webhook {
        secret: Fresh::default(),
    });
    let refusal = user("reader", &[])
        .check_change("PUBLIC_ACCESS", &old, new)
        .await
        .err()
        .unwrap();
    assert_contains(
        refusal.reason().unwrap(),
        "`secret` has a default that differs",
    );
}

#[derive(User, Subject)]
#[subject(guarded)]
struct Member {
    #[user(identifier)]
    id: i64,
}

struct Heard(std::sync::mpsc::Sender<bool>);

impl assize::Observer for Heard {
    fn decided(&self, _: &Token, decision: &assize::Decision) {
        self.0.send(decision.is_granted()).unwrap();
    }
}

#[tokio::test]
async fn a_users_identifier_is_its_key_and_observers_hear_the_refusal() {
    let (sender, heard) = std::sync::mpsc::channel();
    let guest = Authorizer::manual()
        .observer(Heard(sender))
        .build()
        .unwrap()
        .security(Token::anonymous());
    assert!(
        guest
            .check_change("PUBLIC_ACCESS", &Member { id: 1 }, Member { id: 2 })
            .await
            .is_err()
    );
    assert_eq!(Vec::from_iter(heard.try_iter()), [true, false]);
}
