use assize::authentication::{InvalidUrl, Secrets, UrlSigner, UserProvider};
use assize::http::{LoginLink, RememberMe};
use assize_tests::client::Client;
use assize_tests::site::{SECRET, Time, World, main_firewall, routes};

/// Opens the link and presses its button.
async fn follow(client: &Client, link: &str) -> String {
    client.follow_link(link).await;
    client.who().await
}

#[tokio::test]
async fn a_login_link_is_used_up_by_posts_and_ended_by_time_and_changes() {
    let world = World::default();
    let firewall = main_firewall()
        .login_link(LoginLink::new("/link").max_uses(2))
        .remember_me(RememberMe::new());
    let layer = world.layer(firewall).build().unwrap();
    let app = routes().layer(layer.clone());
    let link_for = async |name| {
        layer
            .login_link("main", &world.members.load(name).await.unwrap().unwrap())
            .unwrap()
    };

    let (link, scanner) = (link_for("user").await, Client::new(&app));
    for method in ["GET", "HEAD", "GET", "POST"] {
        scanner.request(method, &link).await;
    }
    scanner.set_cookie("REMEMBERME", link.split_once('=').unwrap().1);
    assert_eq!(scanner.who().await, "guest");
    for who in ["user", "user", "guest"] {
        assert_eq!(follow(&Client::new(&app), &link).await, who);
    }

    let (changed, late) = (link_for("other").await, link_for("user").await);
    world.members.change("other", |member| member.hash = None);
    for link in [
        changed,
        link_for("locked").await,
        link_for("user").await.replace("dXNlcg", "YWRtaW4"),
    ] {
        assert_eq!(follow(&Client::new(&app), &link).await, "guest");
    }
    world.time.pass(600);
    assert_eq!(follow(&Client::new(&app), &late).await, "guest");
}

#[test]
fn a_signed_url_covers_its_purpose_its_text_and_each_field_apart() {
    let time = Time::default();
    let signer =
        |purpose| UrlSigner::new(Secrets::new(SECRET).unwrap(), purpose).clock(time.clock());
    let url = signer("verify").sign("/verify?user=5", &["ab", "c"]);
    assert_eq!(signer("verify").verify(&url, &["ab", "c"]), Ok(()));
    for tied_to in [&["a", "bc"][..], &["abc"], &["ab", "c", ""], &[]] {
        assert_eq!(
            signer("verify").verify(&url, tied_to),
            Err(InvalidUrl::Altered)
        );
    }
    for altered in [
        url.replace("=5", "=6"),
        url.replace("v1.18", "v1.19"),
        format!("{url}&user=6"),
        "/verify?user=5".to_owned(),
    ] {
        assert_eq!(
            signer("verify").verify(&altered, &["ab", "c"]),
            Err(InvalidUrl::Altered)
        );
    }
    assert_eq!(
        signer("reset").verify(&url, &["ab", "c"]),
        Err(InvalidUrl::Altered)
    );
    time.pass(3600);
    assert_eq!(
        signer("verify").verify(&url, &["ab", "c"]),
        Err(InvalidUrl::Expired)
    );
}
