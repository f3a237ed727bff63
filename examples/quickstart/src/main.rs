//! Who may do what to a few posts, and why one request is refused.

use assize::BuildError;
use assize::prelude::*;

#[derive(User)]
struct Account {
    #[user(identifier)]
    name: &'static str,
    #[user(roles)]
    roles: Vec<&'static str>,
}

#[derive(Subject)]
struct Post {
    title: String,
    author: &'static str,
    private: bool,
}

#[voter(attrs = ["VIEW", "EDIT", "DELETE"], subject = Post)]
struct PostVoter;

impl PostVoter {
    fn can_view(&self, user: Option<&Account>, post: &Post, cx: &Context) -> bool {
        !post.private || (user.is_some() && cx.is_granted(Self::EDIT, post))
    }

    fn can_edit(&self, user: &Account, post: &Post, cx: &Context) -> Vote {
        if user.name == post.author || cx.has_role("ROLE_EDITOR") {
            Vote::grant()
        } else {
            Vote::deny().because("neither its author nor an editor")
        }
    }

    fn can_delete(&self, _: &Account, cx: &Context) -> bool {
        cx.has_role("ROLE_ADMIN")
    }
}

/// A fact about the request, put on the token.
struct Banned;

#[voter(any, veto)]
struct BanVoter;

impl BanVoter {
    fn decide(&self, _: Option<&Account>, cx: &Context) -> bool {
        cx.get::<Banned>().is_none()
    }
}

#[is_granted(PostVoter::EDIT, subject = post)]
fn rename(security: &Security, post: &mut Post, title: &str) -> Result<(), AccessDenied> {
    post.title = title.to_owned();
    Ok(())
}

fn authorizer() -> Result<Authorizer, BuildError> {
    Authorizer::builder()
        .role_hierarchy([("ROLE_ADMIN", ["ROLE_EDITOR"])])
        .build()
}

fn login(name: &'static str, roles: &[&'static str]) -> Token {
    Token::authenticated(Account {
        name,
        roles: roles.to_vec(),
    })
}

fn post(title: &str, author: &'static str, private: bool) -> Post {
    Post {
        title: title.to_owned(),
        author,
        private,
    }
}

fn main() -> Result<(), BuildError> {
    let authorizer = authorizer()?;
    let mut posts = [
        post("Welcome", "author", false),
        post("Private draft", "author", true),
        post("Guest column", "reader", false),
    ];
    let visitors = [
        ("guest", Token::anonymous()),
        ("reader", login("reader", &[])),
        ("author", login("author", &[])),
        ("editor", login("editor", &["ROLE_EDITOR"])),
        ("admin", login("admin", &["ROLE_ADMIN"])),
        ("banned admin", login("admin", &["ROLE_ADMIN"]).with(Banned)),
    ];

    print_row("", posts.iter().map(|post| post.title.clone()));
    for (label, token) in visitors {
        let security = authorizer.security(token);
        print_row(label, posts.iter().map(|post| permissions(&security, post)));
    }

    let reader = authorizer.security(login("reader", &[]));
    let draft = &mut posts[1];
    if let Err(denied) = rename(&reader, draft, "Mine now") {
        println!("\nThe reader tries to rename the private draft: {denied}");
    }
    println!(
        "\nWhy can the reader not even view it?\n{}",
        reader.decide("VIEW", draft)
    );
    Ok(())
}

fn permissions(security: &Security, post: &Post) -> String {
    let granted = [PostVoter::VIEW, PostVoter::EDIT, PostVoter::DELETE]
        .into_iter()
        .filter(|attribute| security.is_granted(attribute, post));
    let names: Vec<_> = granted.map(|attribute| attribute.name()).collect();
    if names.is_empty() {
        "-".to_owned()
    } else {
        names.join(" ")
    }
}

fn print_row(label: &str, cells: impl Iterator<Item = String>) {
    let cells: String = cells.map(|cell| format!("{cell:20}")).collect();
    println!("{label:15}{}", cells.trim_end());
}

#[test]
fn only_the_author_renames_a_draft() -> Result<(), BuildError> {
    let authorizer = authorizer()?;
    let mut draft = post("Draft", "author", true);

    assert!(
        rename(
            &authorizer.security(login("reader", &[])),
            &mut draft,
            "Mine"
        )
        .is_err()
    );
    assert_eq!(draft.title, "Draft");
    assert!(
        rename(
            &authorizer.security(login("author", &[])),
            &mut draft,
            "Final"
        )
        .is_ok()
    );
    assert_eq!(draft.title, "Final");
    Ok(())
}

#[test]
fn who_may_do_what_to_a_draft() -> Result<(), BuildError> {
    let authorizer = authorizer()?;
    let table = assize::testing::Matrix::new(&authorizer, ["VIEW", "DELETE"])
        .user("guest", Token::anonymous())
        .user("author", login("author", &[]))
        .user("admin", login("admin", &["ROLE_ADMIN"]))
        .subject("draft", post("Draft", "author", true));
    let expected = "\
subject  attribute  guest  author  admin
draft    VIEW       -      yes     yes
draft    DELETE     -      -       yes
";
    assert_eq!(table.to_string(), expected);
    Ok(())
}
