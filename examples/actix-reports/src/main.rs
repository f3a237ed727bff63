//! A login form, access rules and voters in actix-web.

use std::net::TcpListener;

use actix_web::dev::Server;
use actix_web::web::{Html, Path, Redirect};
use actix_web::{App, HttpResponse, HttpServer, get, post};
use assize::BoxError;
use assize::authentication::{LoginFailure, LoginThrottling, MemoryProvider, MemoryUser};
use assize::http::{AccessRule, Firewall, FormLogin, Logout, SecurityLayer, Visit};
use assize::integration::actix_web::{CheckCsrf, CurrentUser, Firewalls};
use assize::password::Hashers;
use assize::prelude::*;

const PASSWORD: &str = "demo-password";

#[derive(Subject)]
struct Report {
    owner: String,
}

#[voter(attrs = ["VIEW"], subject = Report)]
struct ReportVoter;

impl ReportVoter {
    fn can_view(&self, user: &MemoryUser, report: &Report, cx: &Context) -> bool {
        user.identifier() == report.owner || cx.has_role("ROLE_ADMIN")
    }
}

/// Nothing here is escaped, so pass only HTML that the program wrote. A page that shows user input
/// needs a template engine, which escapes it.
async fn form(
    visit: &Visit,
    action: &str,
    token_id: &str,
    fields: &str,
) -> Result<String, LoginFailure> {
    let token = visit.csrf_token(token_id).await?;
    Ok(format!(
        r#"<form method="post" action="{action}"><input type="hidden" name="_csrf_token" value="{token}">{fields}</form>"#
    ))
}

fn page(title: &str, content: &str) -> Html {
    Html::new(format!(
        r#"<!doctype html><html lang="en"><title>{title}</title><main><h1>{title}</h1>{content}</main>"#
    ))
}

#[get("/login")]
async fn login(visit: Visit) -> Result<Html, LoginFailure> {
    let fields = r#"<p><label>Name <input name="_username" autocomplete="username"></label>
        <p><label>Password <input name="_password" type="password" autocomplete="current-password"></label>
        <p><button>Log in</button>"#;
    let error = visit
        .last_login()
        .await?
        .error
        .map_or("", |_| "<p>That did not work.");
    Ok(page(
        "Log in",
        &(error.to_owned() + &form(&visit, "/login_check", "authenticate", fields).await?),
    ))
}

#[get("/")]
async fn home(visit: Visit) -> Result<Html, LoginFailure> {
    let purge_form = form(
        &visit,
        "/reports/purge",
        "purge",
        "<p><button>Purge all reports</button>",
    )
    .await?;
    let logout_form = form(&visit, "/logout", "logout", "<p><button>Log out</button>").await?;
    Ok(page(
        "Reports",
        &format!(r#"<p><a href="/mine">Your report</a>{purge_form}{logout_form}"#),
    ))
}

#[get("/mine")]
async fn mine(user: CurrentUser<MemoryUser>) -> Redirect {
    Redirect::to(format!("/reports/{}", user.identifier()))
}

#[get("/reports/{owner}")]
async fn show(security: Security, owner: Path<String>) -> actix_web::Result<String> {
    let report = Report {
        owner: owner.into_inner(),
    };
    security.deny_unless_granted(ReportVoter::VIEW, &report)?;
    Ok(format!("The report of {}", report.owner))
}

#[post("/reports/purge", wrap = "CheckCsrf::new(\"purge\")")]
#[is_granted("ROLE_ADMIN")]
async fn purge() -> HttpResponse {
    HttpResponse::Ok().body("Purged.")
}

async fn layer() -> Result<SecurityLayer, BoxError> {
    let hash = Hashers::builder()
        .build()?
        .hash::<MemoryUser>(PASSWORD)
        .await?;
    let user = |name, role| {
        MemoryUser::new(name)
            .with_password_hash(&hash)
            .with_roles([role])
    };
    Ok(SecurityLayer::builder(Authorizer::builder().build()?)
        .provider(MemoryProvider::new([
            user("reader", "ROLE_USER"),
            user("admin", "ROLE_ADMIN"),
        ])?)
        .firewall(
            Firewall::new("main")
                .form_login(FormLogin::new())
                .login_throttling(LoginThrottling::new())
                .logout(Logout::new()),
        )
        .access_control(AccessRule::new().path("^/login$").roles(["PUBLIC_ACCESS"]))
        .access_control(
            AccessRule::new()
                .path("^/(mine|reports/.*)?$")
                .roles(["IS_AUTHENTICATED"]),
        )
        // A route that someone adds without a rule stays closed.
        .deny_unmatched(true)
        .build()?)
}

async fn serve(listener: TcpListener) -> Result<Server, BoxError> {
    let layer = layer().await?;
    let app = move || {
        App::new()
            .wrap(Firewalls::new(layer.clone()))
            .service((login, home, mine, purge, show))
    };
    Ok(HttpServer::new(app).listen(listener)?.run())
}

#[actix_web::main]
async fn main() -> Result<(), BoxError> {
    let server = serve(TcpListener::bind("127.0.0.1:3001")?).await?;
    println!(
        "Open http://127.0.0.1:3001, and log in as reader or admin with the password {PASSWORD}."
    );
    Ok(server.await?)
}

#[cfg(test)]
mod tests {
    use assize_tests::client::Client;

    use super::*;

    async fn log_in(client: &Client, name: &str, password: &str) -> String {
        let form = client.get("/login").await;
        let fields = [
            ("_username", name),
            ("_password", password),
            ("_csrf_token", form.csrf_token(0)),
        ];
        client.post("/login_check", &fields).await.brief()
    }

    /// Posts to `action` with the CSRF token of the home page's form at `position`.
    async fn press(client: &Client, position: usize, action: &str) -> String {
        client
            .post(
                action,
                &[("_csrf_token", client.get("/").await.csrf_token(position))],
            )
            .await
            .brief()
    }

    #[actix_web::test]
    async fn a_user_logs_in_and_gets_what_the_voters_allow() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let [reader, admin] = [(); 2].map(|()| Client::of(listener.local_addr().unwrap()));
        actix_web::rt::spawn(serve(listener).await.unwrap());

        assert_eq!(reader.get("/reports/reader").await.brief(), "302 /login");
        assert_eq!(log_in(&reader, "reader", "wrong").await, "302 /login");
        assert_eq!(
            log_in(&reader, "reader", PASSWORD).await,
            "302 /reports/reader"
        );
        assert_eq!(reader.get("/mine").await.brief(), "307 /reports/reader");
        assert_eq!(
            reader.get("/reports/reader").await.brief(),
            "200 The report of reader"
        );
        assert_eq!(reader.get("/reports/admin").await.status, 403);
        assert_eq!(reader.get("/unlisted").await.status, 403);
        assert_eq!(press(&reader, 0, "/reports/purge").await, "403");

        log_in(&admin, "admin", PASSWORD).await;
        assert_eq!(admin.post("/reports/purge", &[]).await.status, 403);
        assert_eq!(press(&admin, 0, "/reports/purge").await, "200 Purged.");
        assert_eq!(press(&admin, 1, "/logout").await, "302 /");
        assert_eq!(admin.get("/reports/reader").await.brief(), "302 /login");
    }
}
