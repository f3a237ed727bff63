//! Voters and guards in actix-web, behind a login that the application already has.

use std::net::TcpListener;

use actix_web::dev::Server;
use actix_web::{App, HttpRequest, HttpResponse, HttpServer, delete, error, get, web};
use assize::BoxError;
use assize::integration::actix_web::SecurityMiddleware;
use assize::prelude::*;

#[derive(User)]
struct Account {
    #[user(identifier)]
    name: String,
    #[user(roles)]
    roles: Vec<&'static str>,
}

#[derive(Subject)]
struct Report {
    owner: String,
}

#[voter(attrs = ["VIEW"], subject = Report)]
struct ReportVoter;

impl ReportVoter {
    fn can_view(&self, user: &Account, report: &Report, cx: &Context) -> bool {
        user.name == report.owner || cx.has_role("ROLE_ADMIN")
    }
}

/// Stands for your own login, such as actix-identity. A real one has no keys in its source.
async fn identify(request: &HttpRequest) -> actix_web::Result<Token> {
    let (name, roles) = match request
        .headers()
        .get("authorization")
        .map(|value| value.as_bytes())
    {
        None => return Ok(Token::anonymous()),
        Some(b"Bearer demo-reader") => ("reader", vec![]),
        Some(b"Bearer demo-admin") => ("admin", vec!["ROLE_ADMIN"]),
        Some(_) => return Err(error::ErrorUnauthorized("Unknown key.")),
    };
    Ok(Token::authenticated(Account {
        name: name.to_owned(),
        roles,
    }))
}

#[get("/reports/{owner}")]
async fn show(security: Security, owner: web::Path<String>) -> actix_web::Result<String> {
    let report = Report {
        owner: owner.into_inner(),
    };
    security.deny_unless_granted(ReportVoter::VIEW, &report)?;
    Ok(format!("The report of {}", report.owner))
}

#[delete("/reports")]
#[is_granted("ROLE_ADMIN")]
async fn purge() -> HttpResponse {
    HttpResponse::NoContent().finish()
}

fn serve(listener: TcpListener) -> Result<Server, BoxError> {
    let authorizer = Authorizer::builder().build()?;
    let app = move || {
        let security = SecurityMiddleware::new(authorizer.clone(), identify).entry_point(|_| {
            HttpResponse::Unauthorized()
                .insert_header(("www-authenticate", "Bearer"))
                .finish()
        });
        App::new().wrap(security).service(show).service(purge)
    };
    Ok(HttpServer::new(app).listen(listener)?.run())
}

#[actix_web::main]
async fn main() -> Result<(), BoxError> {
    let listener = TcpListener::bind("127.0.0.1:3001")?;
    println!("curl -H 'Authorization: Bearer demo-reader' http://127.0.0.1:3001/reports/reader");
    Ok(serve(listener)?.await?)
}

#[cfg(test)]
mod tests {
    use assize_tests::client::Client;

    use super::*;

    #[actix_web::test]
    async fn a_client_gets_what_the_voters_allow() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let client = Client::of(listener.local_addr().unwrap());
        actix_web::rt::spawn(serve(listener).unwrap());

        let report = |owner: &str| client.get(&format!("/reports/{owner}"));
        assert_eq!(
            report("reader").bearer("demo-reader").await.brief(),
            "200 The report of reader"
        );
        assert_eq!(report("admin").bearer("demo-reader").await.status, 403);
        assert_eq!(report("reader").bearer("wrong").await.text, "Unknown key.");
        assert_eq!(report("reader").await.header("www-authenticate"), "Bearer");

        let purge_all = || client.request("DELETE", "/reports");
        assert_eq!(purge_all().bearer("demo-admin").await.status, 204);
        assert_eq!(purge_all().bearer("demo-reader").await.status, 403);
        assert_eq!(purge_all().await.status, 401);
    }
}
