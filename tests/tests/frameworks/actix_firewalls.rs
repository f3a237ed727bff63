//! The security layer in a real actix-web server.

use actix_web::dev::ServiceResponse;
use actix_web::{App, HttpRequest, HttpResponse, error, web};
use assize::authentication::LoginFailure;
use assize::config::{Bindings, Loader};
use assize::http::{Firewall, HttpBasic, Profiler, SecurityLayer, Visit};
use assize::integration::actix_web::{CheckCsrf, CurrentUser, Firewalls, Session, route_to};
use assize::{Authorizer, Security, User};
use assize_tests::accounts::{Plan, link_in};
use assize_tests::actix::Server;
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::site::{World, describe, main_firewall, rule};
use assize_tests::users::{Member, PASSWORD};
use axum::body::Body;
use futures_util::StreamExt;
use hyper_util::rt::TokioExecutor;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

async fn admin_page(security: Security) -> actix_web::Result<&'static str> {
    security.deny_unless_granted("ROLE_ADMIN", &())?;
    Ok("Welcome.")
}

async fn leave(visit: Visit) -> Result<String, LoginFailure> {
    visit.logout().await?;
    Ok(describe(&Security::current().unwrap()))
}

async fn count(session: Session) -> String {
    let count = session.get::<u32>("count").await.unwrap().unwrap_or(0) + 1;
    session.insert("count", count).await.unwrap();
    count.to_string()
}

async fn length(mut payload: web::Payload) -> String {
    let mut length = 0;
    while let Some(chunk) = payload.next().await {
        length += chunk.unwrap().len();
    }
    length.to_string()
}

fn routes(config: &mut web::ServiceConfig) {
    let token = async |visit: Visit, id: web::Path<String>| visit.csrf_token(&id).await;
    let socket = async |payload: web::Payload| {
        HttpResponse::SwitchingProtocols()
            .upgrade("websocket")
            .streaming(payload)
    };
    let failing = web::resource("/failing")
        .to(HttpResponse::Ok)
        .wrap_fn(|_, _| async { Err::<ServiceResponse, _>(error::ErrorImATeapot("tea")) });
    config
        .route(
            "/who",
            web::get().to(async |security: Security| describe(&security)),
        )
        .route("/csrf/{id}", web::get().to(token))
        .route(
            "/me",
            web::get().to(async |user: CurrentUser<Member>| user.identifier()),
        )
        .route("/checked", web::get().to(admin_page))
        .route("/leave", web::get().to(leave))
        .route("/count", web::get().to(count))
        .route(
            "/version",
            web::get().to(async |request: HttpRequest| format!("{:?}", request.version())),
        )
        .route(
            "/echo",
            web::post().to(async |payload: web::Payload| HttpResponse::Ok().streaming(payload)),
        )
        .route("/account/socket", web::get().to(socket))
        .service(
            web::resource("/upload")
                .post(length)
                .wrap(CheckCsrf::new("edit")),
        )
        .service(failing);
}

fn serve(layer: SecurityLayer) -> Server {
    Server::start(move || {
        App::new()
            .wrap(Firewalls::new(layer.clone()))
            .configure(routes)
    })
}

fn site() -> Server {
    let firewall: Firewall = main_firewall()
        .http_basic(HttpBasic::new())
        .entry_point("form_login");
    serve(
        World::default()
            .layer(firewall)
            .access_control(rule("^/version", "IS_AUTHENTICATED"))
            .build()
            .unwrap(),
    )
}

#[tokio::test]
async fn extractors_and_refusals_work_as_in_axum() {
    let server = site();
    let client = server.client();
    for page in ["/me", "/checked"] {
        assert_eq!(client.get(page).await.brief(), "302 /login");
    }
    assert_eq!(
        client
            .get("/me")
            .header("accept", "application/json")
            .await
            .header("www-authenticate"),
        r#"Basic realm="Secured Area", charset="UTF-8""#
    );
    client.get("/checked").header("accept", "text/html").await;
    assert_eq!(client.log_in("user").await.brief(), "302 /checked");
    let refusal = client.get("/checked").header("accept", "text/html").await;
    assert_eq!(
        (refusal.status, &refusal.header("content-type")[..9]),
        (403, "text/html")
    );
    assert_eq!(
        [
            client.get("/me").await.text,
            client.get("/count").await.text,
            client.get("/count").await.text
        ],
        ["user", "1", "2"]
    );
    assert_eq!(client.get("/failing").await.status, 418);
    assert_eq!(
        [client.get("/leave").await.text, client.who().await],
        ["guest"; 2]
    );
}

#[tokio::test]
async fn a_handler_gets_the_whole_body_that_was_looked_at() {
    let server = site();
    let client = server.client();
    client.log_in("user").await;
    assert_eq!(client.post("/echo", &[("a", "b")]).await.text, "a=b");
    assert_eq!(client.post("/upload", &[("a", "b")]).await.status, 403);
    let token = client.get("/csrf/edit").await.text;
    for size in [0, 5 << 20] {
        let answer = client
            .post(
                "/upload",
                &[("_csrf_token", &token), ("a", &"b".repeat(size))],
            )
            .await;
        assert_eq!(
            answer.text,
            ("_csrf_token=&a=".len() + token.len() + size).to_string()
        );
    }
}

async fn read_until(stream: &mut tokio::net::TcpStream, end: &str) -> String {
    let mut text = String::new();
    while !text.ends_with(end) {
        text.push(stream.read_u8().await.unwrap().into());
    }
    text
}

#[tokio::test]
async fn bodies_stream_both_ways_and_a_connection_is_upgraded() {
    let server = site();
    let client = server.client();
    client.log_in("user").await;
    let cookie = format!(
        "cookie: assize_session={}\r\n",
        client.cookie("assize_session").unwrap()
    );
    let upgrade = "GET /account/socket HTTP/1.1\r\nconnection: upgrade\r\nupgrade: websocket\r\nsec-websocket-version: 13\r\n";
    for (head, cookie, piece, status) in [
        (
            "POST /echo HTTP/1.1\r\ntransfer-encoding: chunked\r\n",
            &*cookie,
            "4\r\nping\r\n",
            "200",
        ),
        (upgrade, &cookie, "ping", "101"),
        (upgrade, "", "", "302"),
    ] {
        let mut stream = tokio::net::TcpStream::connect(server.address)
            .await
            .unwrap();
        stream
            .write_all(format!("{head}host: localhost\r\n{cookie}\r\n").as_bytes())
            .await
            .unwrap();
        assert_contains(
            read_until(&mut stream, "\r\n\r\n").await,
            &format!("HTTP/1.1 {status}"),
        );
        // Each piece comes back while the request is still open.
        for _ in 0..2 * usize::from(!piece.is_empty()) {
            stream.write_all(piece.as_bytes()).await.unwrap();
            read_until(&mut stream, "ping").await;
        }
    }
}

#[tokio::test]
async fn http_2_logs_in_and_meets_the_rules() {
    let server = site();
    let client = hyper_util::client::legacy::Client::builder(TokioExecutor::new())
        .http2_only(true)
        .build_http::<Body>();
    let old = server.client();
    let (token, guest) = (
        old.get("/csrf/authenticate").await,
        format!("http://{}", server.address),
    );
    let cookie_of = |header: &str| header.split(';').next().unwrap().to_owned();
    let form = axum::http::Request::post(format!("{guest}/login_check"))
        .header("content-type", "application/x-www-form-urlencoded")
        .header("cookie", cookie_of(&token.header("set-cookie")))
        .body(
            format!(
                "_username=user&_password={PASSWORD}&_csrf_token={}",
                token.text
            )
            .into(),
        );
    let answer = client.request(form.unwrap()).await.unwrap();
    let cookies = answer
        .headers()
        .get_all("set-cookie")
        .iter()
        .map(|header| cookie_of(header.to_str().unwrap()));
    let page = || axum::http::Request::get(format!("{guest}/version"));
    assert_eq!(
        client
            .request(page().body(Body::empty()).unwrap())
            .await
            .unwrap()
            .status(),
        302
    );
    // HTTP/2 may send each cookie in a header of its own.
    let page = cookies.fold(page(), |page, cookie| page.header("cookie", cookie));
    let answer = client
        .request(page.body(Body::empty()).unwrap())
        .await
        .unwrap();
    assert_eq!(
        axum::body::to_bytes(Body::new(answer.into_body()), 100)
            .await
            .unwrap(),
        "HTTP/2.0"
    );
}

#[tokio::test]
async fn a_file_and_the_profiler_work() {
    let yaml = "security:
    providers: { own: { id: members } }
    firewalls: { main: { lazy: true, form_login: ~ } }
    access_control: [{ path: ^/count, roles: ROLE_ADMIN }]";
    let world = World::default();
    let bindings = Bindings::new().provider("members", world.members.clone());
    let layer = Loader::new()
        .load("security.yaml", yaml)
        .unwrap()
        .layer(Authorizer::manual(), &bindings)
        .unwrap();
    let server = serve(
        layer
            .hashers(world.hasher.hashers())
            .profiler(Profiler::new("/_security"))
            .build()
            .unwrap(),
    );
    let client = server.client();
    client.log_in("user").await;
    assert_eq!(
        [client.who().await, client.get("/count").await.brief()],
        ["user", "403"]
    );
    assert_contains(client.get("/_security").await.text, "count");
}

#[tokio::test]
async fn the_account_pages_are_one_resource() {
    let shop = Plan::new().await.with(|it| it.passkeys()).open();
    let (layer, pages) = (shop.layer.clone(), shop.pages.clone());
    let server = Server::start(move || {
        let pages = web::resource(Vec::from_iter(pages.paths())).route(route_to(pages.router()));
        App::new()
            .wrap(Firewalls::new(layer.clone()))
            .service(pages)
            .configure(routes)
    });
    let user: Client = server.client();
    assert_eq!(user.get("/account").await.brief(), "302 /login");
    assert_ne!(
        user.request("HEAD", "/login")
            .await
            .header("content-length"),
        "0"
    );
    user.act(
        "/register",
        &[
            ("name", "newcomer"),
            ("email", "newcomer@example.com"),
            ("password", "walks by the river"),
        ],
    )
    .await;
    let link = link_in(&shop.mail_to("newcomer@example.com").await.text);
    assert_eq!(user.act(&link, &[]).await.gist(), "200 Address verified");
    let (mut device, browser) = (user.add_passkey(Default::default()).await, server.client());
    browser.enter_by(&mut device).await;
    assert_contains(browser.get("/account").await.text, "newcomer@example.com");
}

#[tokio::test]
async fn the_user_of_a_middleware_further_out_does_not_count() {
    use assize::integration::actix_web::SecurityMiddleware;

    let layer = World::default().layer(main_firewall()).build().unwrap();
    let server = Server::start(move || {
        let outer = SecurityMiddleware::new(layer.authorizer().clone(), async |_| {
            Ok(assize_tests::login("admin", &["ROLE_ADMIN"]))
        });
        App::new()
            .wrap(Firewalls::new(layer.clone()))
            .wrap(outer)
            .configure(routes)
    });
    assert_eq!(server.client().get("/checked").await.brief(), "302 /login");
}
