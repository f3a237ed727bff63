use assize::http::Visit;
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, routes};
use axum::response::Html;
use axum::routing::get;

#[tokio::test]
async fn what_is_meant_for_one_browser_stays_out_of_shared_caches() {
    const OWN: [(&str, &str); 1] = [("cache-control", "public, max-age=60")];
    let log_in = async |visit: Visit| {
        let credentials = assize::authentication::Credentials::proven_name("admin");
        visit.login(credentials).await.map(|_| OWN)
    };
    let app = routes()
        .route("/page", get(async || Html("page")))
        .route("/admin/own", get(async || OWN))
        .route("/enter", get(log_in));
    let client = Client::new(&app.layer(World::default().layer(main_firewall()).build().unwrap()));
    for (path, policy) in [
        ("/page", ""),
        ("/csrf/a", "no-store"),
        ("/csrf/a", "no-store"),
        ("/admin", "no-store"),
        ("/enter", "no-store"),
        ("/admin", "no-store"),
        ("/page", "no-store"),
        ("/who", "private"),
        ("/admin/own", "public, max-age=60"),
    ] {
        assert_eq!(
            client.get(path).await.header("cache-control"),
            policy,
            "{path}"
        );
    }
}
