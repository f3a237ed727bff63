// The helpers of the rustdoc examples, which include this file. It is no part of the library.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::pin::Pin;

use assize::Authorizer;
use assize::authentication::{MemoryProvider, MemoryUser};
use assize::http::{SecurityLayer, SecurityLayerBuilder, Visit};
use assize::password::{Algorithm, Hasher, Hashers};
use axum::body::{Body, to_bytes};
use axum::extract::ConnectInfo;
use axum::http::{HeaderMap, Request, StatusCode};
use axum::{Extension, Router};
use tower::ServiceExt;

/// Knows "reader" and "admin". The password of both is "secret".
pub fn builder() -> SecurityLayerBuilder {
    let user = |name| MemoryUser::new(name).with_password_hash("secret");
    let users = [
        user("reader").with_roles(["ROLE_USER"]),
        user("admin").with_roles(["ROLE_USER", "ROLE_ADMIN"]),
    ];
    let hashers = Hashers::builder().default(Hasher::new(Algorithm::Plaintext));
    // The examples are compiled into one program, whose linked voters this must not pick up.
    SecurityLayer::builder(Authorizer::manual().build().unwrap())
        .provider(MemoryProvider::new(users).unwrap())
        .hashers(hashers.build().unwrap())
}

/// Answers with a CSRF token if the query asks for one, and otherwise with the user's name.
async fn any_page(visit: Visit) -> String {
    if let Some(id) = visit.request().query("csrf") {
        return visit.csrf_token(&id).await.unwrap();
    }
    match visit.security().await.unwrap().token().any_user() {
        Some(user) => user.identifier(),
        None => "guest".to_owned(),
    }
}

/// The same type in every example, so that axum's code for it is compiled only once.
type Fallback = fn(Extension<Visit>) -> Pin<Box<dyn Future<Output = String> + Send>>;

pub struct Page {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: String,
}

/// Calls a router directly, keeps its cookies, and follows no redirect.
pub struct Browser {
    app: Router,
    headers: HeaderMap,
    pub cookies: BTreeMap<String, String>,
}

impl Browser {
    pub fn new(layer: SecurityLayer) -> Self {
        Self::with_routes(Router::new(), layer)
    }

    pub fn with_routes(routes: Router, layer: SecurityLayer) -> Self {
        let fallback: Fallback = |Extension(visit)| Box::pin(any_page(visit));
        Self {
            app: routes.fallback(fallback).layer(layer),
            headers: HeaderMap::new(),
            cookies: BTreeMap::new(),
        }
    }

    /// Sends this header with every later request.
    pub fn set_header(&mut self, name: &'static str, value: &str) {
        self.headers.insert(name, value.parse().unwrap());
    }

    pub async fn get(&mut self, url: &str) -> Page {
        self.send("GET", url, "").await
    }

    pub async fn post(&mut self, url: &str, body: &str) -> Page {
        self.send("POST", url, body).await
    }

    /// Posts a form together with a CSRF token for `csrf_id`.
    pub async fn submit(&mut self, url: &str, csrf_id: &str, fields: &str) -> Page {
        let token = self.get(&format!("/?csrf={csrf_id}")).await.body;
        let form = format!("_csrf_token={token}&{fields}");
        self.post(url, &form).await
    }

    pub async fn log_in(&mut self, name: &str) -> Page {
        let fields = format!("_username={name}&_password=secret");
        self.submit("/login_check", "authenticate", &fields).await
    }

    pub async fn user(&mut self) -> String {
        self.get("/").await.body
    }

    async fn send(&mut self, method: &str, url: &str, body: &str) -> Page {
        let cookies = Vec::from_iter(self.cookies.iter().map(|(k, v)| format!("{k}={v}")));
        let mut request = Request::builder()
            .method(method)
            .uri(url)
            .header("host", "localhost")
            .header("content-type", "application/x-www-form-urlencoded")
            .header("cookie", cookies.join("; "))
            .extension(ConnectInfo(SocketAddr::from(([127, 0, 0, 1], 50000))))
            .body(Body::from(body.to_owned()))
            .unwrap();
        request.headers_mut().extend(self.headers.clone());

        let response = self.app.clone().oneshot(request).await.unwrap();
        let (head, body) = response.into_parts();
        for header in head.headers.get_all("set-cookie") {
            let pair = header.to_str().unwrap().split(';').next().unwrap();
            match pair.split_once('=').unwrap() {
                (name, "") => self.cookies.remove(name),
                (name, value) => self.cookies.insert(name.to_owned(), value.to_owned()),
            };
        }
        let body = to_bytes(body, usize::MAX).await.unwrap();
        Page {
            status: head.status,
            headers: head.headers,
            body: String::from_utf8(body.into()).unwrap(),
        }
    }
}
