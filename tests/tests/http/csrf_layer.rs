use assize::integration::axum::CheckCsrf;
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, routes};
use axum::Router;
use axum::body::Bytes;
use axum::extract::DefaultBodyLimit;
use axum::routing::any;
use serde_json::json;

pub(crate) const MULTIPART: &str = "multipart/form-data; boundary=edge";

pub(crate) fn multipart(fields: &[(&str, &str)]) -> String {
    let part = |(name, value): &(&str, &str)| {
        format!("--edge\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n{value}\r\n")
    };
    fields.iter().map(part).collect::<String>() + "--edge--\r\n"
}

fn guarded(app: Router) -> Router {
    let length = any(async |body: Bytes| body.len().to_string());
    app.route("/save", length.layer(CheckCsrf::new("post")))
        .layer(DefaultBodyLimit::disable())
}

fn site() -> Client {
    let layer = World::default().layer(main_firewall()).build().unwrap();
    Client::new(&guarded(routes()).layer(layer))
}

#[tokio::test]
async fn only_a_token_for_this_form_and_this_login_passes() {
    let client = site();
    let as_a_guest = client.get("/csrf/post").await.text;
    assert_eq!(
        client
            .post("/save", &[("_csrf_token", &as_a_guest)])
            .await
            .status,
        200
    );
    client.log_in("user").await;
    let (right, other) = (
        client.get("/csrf/post").await.text,
        client.get("/csrf/other").await.text,
    );
    for (token, status) in [(&*right, 200), (&other, 403), (&as_a_guest, 403), ("", 403)] {
        let calls = [
            client.post("/save", &[("_csrf_token", token)]),
            client.post_json("/save", json!({ "_csrf_token": token })),
            client
                .request("PUT", "/save")
                .body(MULTIPART, multipart(&[("_csrf_token", token)])),
            client
                .request("DELETE", "/save")
                .header("x-csrf-token", token),
        ];
        for call in calls {
            assert_eq!(call.await.status, status);
        }
    }
    assert_eq!(client.request("DELETE", "/save").await.status, 403);
    assert_eq!(client.get("/save").await.status, 200);
}

#[tokio::test]
async fn a_large_upload_reaches_the_handler_whole() {
    let client = site();
    let (token, file) = (client.get("/csrf/post").await.text, "x".repeat(3 << 20));
    let upload = |fields| {
        client
            .request("POST", "/save")
            .body(MULTIPART, multipart(fields))
    };
    let fields = [("_csrf_token", &*token), ("file", &*file)];
    assert_eq!(
        upload(&fields).await.text,
        multipart(&fields).len().to_string()
    );
    assert_eq!(upload(&[fields[1], fields[0]]).await.status, 403);
}

#[tokio::test]
async fn without_the_security_layer_nothing_is_saved() {
    assert_eq!(
        Client::new(&guarded(Router::new()))
            .post("/save", &[])
            .await
            .status,
        500
    );
}

#[test]
fn json_is_scanned_for_its_token_without_building_a_tree() {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap();
    let client = site();
    let post = |body: String| {
        runtime.block_on(
            client
                .request("POST", "/save")
                .body("application/json", body)
                .into_future(),
        )
    };
    let token = runtime
        .block_on(client.get("/csrf/post").into_future())
        .text;

    let nested = format!("{}0{},", "{\"\":".repeat(100), "}".repeat(100));
    let body = format!("[{}0]", nested.repeat(4000));
    let size = body.len() as u64;
    let allocated = allocation_counter::measure(|| assert_eq!(post(body).status, 403)).bytes_total;
    assert!(allocated < size * 3, "{allocated} bytes for {size}");

    let padding = "x".repeat(2_200_000);
    let first = format!(r#"{{"_csrf_token":"{token}","file":"{padding}"}}"#);
    assert_eq!(post(first.clone()).text, first.len().to_string());
    assert_eq!(
        post(format!(r#"{{"file":"{padding}","_csrf_token":"{token}"}}"#)).status,
        403
    );
    assert_eq!(
        post(format!(r#"{{"inner":{{"_csrf_token":"{token}"}}}}"#)).status,
        403
    );
    assert_eq!(post(format!(r#"{{"_csrf_token":"{token}""#)).status, 400);
}
