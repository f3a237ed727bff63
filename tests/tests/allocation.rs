//! A decision allocates nothing, and asking never makes an authorizer grow.

use allocation_counter::measure;
use assize::prelude::*;
use assize_tests::{Account, Post, STRATEGIES, login, now, post_by};

#[voter(attrs = ["VIEW", "EDIT", "PUBLISH"], subject = Post)]
struct PostVoter;

impl PostVoter {
    fn can_view(&self, _: Option<&Account>, post: &Post) -> bool {
        !post.private
    }

    fn can_edit(&self, user: &Account, post: &Post) -> Vote {
        Vote::from(user.name == post.author).because("only its author")
    }

    fn can_publish(&self, _: &Account, post: &Post, cx: &Context) -> bool {
        cx.is_granted("EDIT", post) && cx.has_role("ROLE_EDITOR")
    }
}

#[voter(any, veto)]
struct BanVoter;

impl BanVoter {
    fn decide(&self, user: Option<&Account>) -> bool {
        user.is_none_or(|user| user.name != "banned")
    }
}

#[is_granted("VIEW", subject = post)]
#[is_granted(any("ROLE_OWNER", "EDIT"), subject = post)]
fn edit(security: &Security, post: &Post) -> Result<(), AccessDenied> {
    Ok(())
}

#[is_granted("VIEW", subject = post)]
#[is_granted(all("IS_AUTHENTICATED", "PUBLISH"), subject = post)]
async fn publish(post: &Post) -> Result<(), AccessDenied> {
    Ok(())
}

/// With one voter a question, and with several.
fn setups() -> impl Iterator<Item = Security> {
    let builders = STRATEGIES.into_iter().flat_map(|strategy| {
        [
            Authorizer::builder().without::<BanVoter>(),
            Authorizer::builder(),
        ]
        .map(|builder| builder.strategy(strategy))
    });
    builders.map(|builder| {
        let authorizer = builder
            .role_hierarchy([("ROLE_ADMIN", ["ROLE_EDITOR"])])
            .build()
            .unwrap();
        authorizer.security(login("author", &["ROLE_ADMIN"]))
    })
}

#[test]
fn checks_and_passing_guards_allocate_nothing() {
    let (own, other) = (post_by("author"), post_by("reader"));
    let questions = [
        ("VIEW", &other, true),
        ("EDIT", &own, true),
        ("EDIT", &other, false),
        ("PUBLISH", &own, true),
        ("ROLE_EDITOR", &own, true),
        ("ROLE_OWNER", &own, false),
        ("IS_AUTHENTICATED_FULLY", &own, true),
        ("UNHEARD_OF", &own, false),
    ];
    for security in setups() {
        let allocations = measure(|| {
            for (attribute, post, granted) in questions {
                assert_eq!(security.is_granted(attribute, post), granted);
                assert_eq!(now(security.is_granted_async(attribute, post)), granted);
            }
            edit(&security, &own).unwrap();
            now(security.scope(publish(&own))).unwrap();
        });
        assert_eq!(allocations.count_total, 0);
        // The counter does count.
        assert_ne!(
            measure(|| drop(security.decide("VIEW", &own))).count_total,
            0
        );
    }
}

#[test]
fn memory_does_not_grow_with_the_attributes_asked() {
    for security in setups().take(2) {
        let allocations = measure(|| {
            for number in 0..500 {
                for attribute in [format!("ROLE_{number}"), format!("UNKNOWN_{number}")] {
                    assert!(!security.is_granted(&attribute, &()));
                    assert!(!security.has_role(&attribute));
                    assert!(security.deny_unless_granted(&attribute, &()).is_err());
                    assert!(!security.decide(&attribute, &()).is_granted());
                }
            }
        });
        assert_eq!(allocations.bytes_current, 0);
    }
}

#[derive(Subject)]
#[subject(table = "notes")]
struct Note {
    private: bool,
    owner: String,
    deleted: Option<i64>,
}

#[voter(attrs = ["READ"], subject = Note)]
struct NoteVoter;

impl NoteVoter {
    fn can_read(&self, user: &Account, cx: &Context) -> assize::Rule<Note> {
        assize::Rule::when(cx.has_role("ROLE_OWNER"))
            | Note::PRIVATE.eq(false) & Note::DELETED.is_null()
            | Note::OWNER.eq(&user.name)
    }
}

#[test]
fn a_short_rule_allocates_nothing() {
    let notes =
        [(false, "reader"), (true, "author"), (true, "reader")].map(|(private, owner)| Note {
            private,
            owner: owner.to_owned(),
            deleted: None,
        });
    for security in setups() {
        let used = measure(|| {
            assert_eq!(
                notes
                    .each_ref()
                    .map(|note| security.is_granted("READ", note)),
                [true, true, false]
            )
        });
        assert_eq!(used.count_total, 0);
    }
}

#[test]
fn a_security_is_one_allocation() {
    for earlier in setups() {
        let token = login("author", &["ROLE_ADMIN", "ROLE_USER"]);
        let used =
            measure(|| assert!(earlier.authorizer().security(token).has_role("ROLE_EDITOR")));
        assert_eq!(used.count_total, 1);
    }
}
