use assize::http::Visit;
use assize::integration::minijinja::{for_security, for_visit, subject};
use assize::prelude::*;
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, routes};
use assize_tests::{Account, assert_contains, login};
use axum::routing::get;
use minijinja::{Environment, context};

#[derive(Subject, serde::Serialize)]
struct Note {
    title: &'static str,
    #[serde(skip)]
    owner: &'static str,
}

#[voter(attrs = ["EDIT_NOTE", "BREAK"], subject = Note)]
struct NoteVoter;

impl NoteVoter {
    fn can_edit_note(&self, user: &Account, note: &Note) -> bool {
        user.name == note.owner
    }

    fn can_break(&self, _: &Account) -> Result<bool, &'static str> {
        Err("down")
    }
}

#[test]
fn voters_get_the_typed_subject_and_a_failed_check_is_a_render_error() {
    let security = Authorizer::builder()
        .build()
        .unwrap()
        .security(login("user", &["ROLE_USER"]));
    let note = |title, owner| subject(Note { title, owner });
    let values = context! { mine => note("a", "user"), theirs => note("b", "other"), ..for_security(&security) };
    let render = |source: &str| Environment::new().render_str(source, values.clone());

    let page = "{{ current_user.identifier }}:{% for note in [mine, theirs] if is_granted('EDIT_NOTE', note) and is_granted('ROLE_USER') %}{{ note.title }}{% endfor %}";
    assert_eq!(render(page).unwrap(), "user:a");
    for (call, error) in [
        ("'BREAK', mine", "returned an error"),
        ("'EDIT_NOT', mine", "did you mean"),
        ("'ROLE_USER', misspelt", "must be one value"),
        ("'EDIT_NOTE', {'owner': 'user'}", "must be one value"),
    ] {
        assert_contains(
            render(&format!("{{{{ not is_granted({call}) }}}}")).unwrap_err(),
            error,
        );
    }
}

#[tokio::test]
async fn a_page_gets_tokens_and_asks_the_rules() {
    let page = |source: &'static str| {
        get(async move |visit: Visit| {
            let values = for_visit(&visit).await.unwrap();
            Environment::new().render_str(source, values).unwrap()
        })
    };
    let app = routes().route("/menu", page("{% for url in ['/', '/account', '/admin'] if may_open(url) %}{{ url }} {% endfor %}")).route("/form", page("{{ csrf_token('authenticate') }}"));
    let client = Client::new(&app.layer(World::default().layer(main_firewall()).build().unwrap()));
    assert_eq!(
        (
            &*client.get("/menu").await.text,
            client.cookie("assize_session")
        ),
        ("/ ", None)
    );
    let token = client.get("/form").await.text;
    client.log_in_with("user", &[("_csrf_token", &token)]).await;
    assert_eq!(client.get("/menu").await.text, "/ /account ");
}
