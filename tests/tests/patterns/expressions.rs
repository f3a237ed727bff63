use assize::prelude::*;
use assize::{Cause, Support};
use assize_tests::assert_contains;
use assize_tests::scripted::{Answer, Awaiting, Calls};
use serde::Serialize;

#[derive(User, Serialize)]
struct Account {
    #[user(identifier)]
    id: u32,
    #[user(roles)]
    roles: Vec<&'static str>,
}

#[derive(Subject, Serialize)]
struct Note {
    owner: u32,
}

#[is_granted(expr = "is_granted('ROLE_ADMIN') or user and object.owner == user.id", subject = note, message = "Not yours.")]
fn edit(_: &Security, note: &Note) -> Result<(), AccessDenied> {
    Ok(())
}

#[is_granted(expr = "not is_granted('LOCKED', object)", subject = note)]
async fn unlocked(_: &Security, note: &Note) -> Result<(), AccessDenied> {
    Ok(())
}

#[is_granted(expr = "user and")]
fn unfinished(_: &Security) -> Result<(), AccessDenied> {
    Ok(())
}

fn user(authorizer: &Authorizer, id: u32, roles: &[&'static str]) -> Security {
    authorizer.security(Token::authenticated(Account {
        id,
        roles: roles.to_vec(),
    }))
}

#[test]
fn an_expression_reads_the_user_and_the_subject() {
    let (authorizer, note) = (Authorizer::manual().build().unwrap(), Note { owner: 1 });
    assert!(edit(&user(&authorizer, 1, &[]), &note).is_ok());
    assert!(edit(&user(&authorizer, 2, &["ROLE_ADMIN"]), &note).is_ok());
    for security in [
        user(&authorizer, 2, &[]),
        authorizer.security(Token::anonymous()),
    ] {
        let denied = edit(&security, &note).unwrap_err();
        assert_eq!(
            (denied.cause(), denied.message()),
            (Cause::Denied, Some("Not yours."))
        );
    }
}

#[test]
fn a_ban_list_refuses_what_an_expression_grants() {
    let ban = Calls::default().voter("bans", Support::any().veto(), Answer::Deny);
    let authorizer = Authorizer::manual().voter(ban).build().unwrap();
    assert_eq!(
        edit(&user(&authorizer, 1, &[]), &Note { owner: 1 })
            .unwrap_err()
            .cause(),
        Cause::Denied
    );
}

#[tokio::test]
async fn an_expression_waits_for_async_voters_and_never_negates_a_mistake() {
    for (name, answer, cause) in [
        ("LOCKED", Answer::Deny, None),
        ("LOCKED", Answer::Grant, Some(Cause::Denied)),
        ("OTHER", Answer::Deny, Some(Cause::Failed)),
    ] {
        let voter = Awaiting(Calls::default().voter("locks", Support::attributes([name]), answer));
        let security = user(&Authorizer::manual().voter(voter).build().unwrap(), 1, &[]);
        assert_eq!(
            unlocked(&security, &Note { owner: 1 })
                .await
                .err()
                .map(|denied| denied.cause()),
            cause
        );
    }
}

#[test]
fn a_syntax_error_and_an_unknown_attribute_show_at_start_up() {
    assert_eq!(crate::audit_of("edit", Authorizer::builder()), "");
    assert_contains(
        crate::audit_of("unfinished", Authorizer::builder()),
        "in `expr`",
    );
    assert_contains(
        crate::audit_of("unlocked", Authorizer::builder().known_attributes(["x"])),
        "\"LOCKED\"",
    );
    assert_eq!(
        unfinished(&user(&Authorizer::manual().build().unwrap(), 1, &[]))
            .unwrap_err()
            .cause(),
        Cause::Failed
    );
}

#[test]
fn the_audit_sees_that_a_plain_function_cannot_wait_for_a_ban_list() {
    let bans = Awaiting(Calls::default().voter("bans", Support::any().veto(), Answer::Abstain));
    assert_contains(
        crate::audit_of("unfinished", Authorizer::builder().voter(bans)),
        "needs the async voter",
    );
}
