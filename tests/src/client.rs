//! An HTTP client with a cookie jar, for a router in this process or a server on loopback.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::body::Body;
use axum::extract::ConnectInfo;
use axum::http::{HeaderMap, HeaderValue, Request, request};
use base64::prelude::{BASE64_STANDARD, Engine};
use cookie::Cookie;
use hyper_util::rt::TokioExecutor;
use tower::ServiceExt;

#[derive(Clone)]
enum Server {
    InProcess(Router, Option<SocketAddr>),
    Listening(SocketAddr),
}

/// Clones share the jar, as a browser's tabs do.
#[derive(Clone)]
pub struct Client {
    server: Server,
    jar: Arc<Mutex<BTreeMap<String, String>>>,
}

impl Client {
    pub fn new(router: &Router) -> Self {
        Self {
            server: Server::InProcess(router.clone(), None),
            jar: Arc::default(),
        }
        .at("192.0.2.1")
    }

    pub fn of(server: SocketAddr) -> Self {
        Self {
            server: Server::Listening(server),
            jar: Arc::default(),
        }
    }

    /// Sets the client's IP address as an in-process router sees it. `""` means no address.
    pub fn at(mut self, address: &str) -> Self {
        if let Server::InProcess(_, peer) = &mut self.server {
            *peer = address
                .parse()
                .ok()
                .map(|address| SocketAddr::new(address, 1));
        }
        self
    }

    /// This client with a copy of another's cookies.
    pub fn with_cookies_of(&self, other: &Self) -> Self {
        Self {
            server: self.server.clone(),
            jar: Arc::new(Mutex::new(other.jar.lock().unwrap().clone())),
        }
    }

    /// The same browser, with its next request going to another server.
    pub fn on(&self, router: &Router) -> Self {
        Self {
            jar: Arc::clone(&self.jar),
            ..Self::new(router)
        }
    }

    /// A client with its own copy of the cookies, as if they were stolen.
    pub fn copy(&self) -> Self {
        self.with_cookies_of(self)
    }

    pub fn cookie(&self, name: &str) -> Option<String> {
        self.jar.lock().unwrap().get(name).cloned()
    }

    pub fn set_cookie(&self, name: &str, value: &str) {
        self.jar
            .lock()
            .unwrap()
            .insert(name.to_owned(), value.to_owned());
    }

    /// Drops the session cookie, as closing the browser does.
    pub fn drop_session(&self) {
        self.jar.lock().unwrap().remove("assize_session");
    }

    pub fn request(&self, method: &str, url: &str) -> Call {
        Call {
            client: self.clone(),
            head: Request::builder().method(method).uri(url),
            body: Body::empty(),
        }
    }

    pub fn get(&self, url: &str) -> Call {
        self.request("GET", url)
    }

    pub fn post(&self, url: &str, fields: &[(&str, &str)]) -> Call {
        let form = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(fields)
            .finish();
        self.request("POST", url)
            .body("application/x-www-form-urlencoded", form)
    }

    pub fn post_json(&self, url: &str, json: serde_json::Value) -> Call {
        self.request("POST", url)
            .body("application/json", json.to_string())
    }
}

/// A request, which is sent when it is awaited.
pub struct Call {
    client: Client,
    head: request::Builder,
    body: Body,
}

impl Call {
    pub fn header(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.head = self
            .head
            .header(name, HeaderValue::from_bytes(value.as_ref()).unwrap());
        self
    }

    pub fn body(self, content_type: &str, body: impl Into<Body>) -> Self {
        Self {
            body: body.into(),
            ..self.header("content-type", content_type)
        }
    }

    pub fn extension(mut self, value: impl Clone + Send + Sync + 'static) -> Self {
        self.head = self.head.extension(value);
        self
    }

    pub fn basic(self, name: &str, password: &str) -> Self {
        self.header(
            "authorization",
            format!(
                "Basic {}",
                BASE64_STANDARD.encode(format!("{name}:{password}"))
            ),
        )
    }

    pub fn bearer(self, token: &str) -> Self {
        self.header("authorization", format!("Bearer {token}"))
    }

    async fn send(self) -> Answer {
        let jar = &self.client.jar;
        let mut request = self.head.body(self.body).unwrap();
        let cookies = Vec::from_iter(
            jar.lock()
                .unwrap()
                .iter()
                .map(|(name, value)| format!("{name}={value}")),
        );
        if !cookies.is_empty() {
            request
                .headers_mut()
                .append("cookie", cookies.join("; ").parse().unwrap());
        }
        let response = match self.client.server {
            Server::InProcess(router, peer) => {
                request
                    .headers_mut()
                    .entry("host")
                    .or_insert(HeaderValue::from_static("example.com"));
                peer.map(|peer| request.extensions_mut().insert(ConnectInfo(peer)));
                router.oneshot(request).await.unwrap()
            }
            Server::Listening(server) => {
                *request.uri_mut() = format!("http://{server}{}", request.uri()).parse().unwrap();
                let client =
                    hyper_util::client::legacy::Client::builder(TokioExecutor::new()).build_http();
                client.request(request).await.unwrap().map(Body::new)
            }
        };
        let (head, body) = response.into_parts();
        for header in head.headers.get_all("set-cookie") {
            let cookie = Cookie::parse(header.to_str().unwrap()).unwrap();
            match cookie.max_age() {
                Some(age) if age.is_zero() => jar.lock().unwrap().remove(cookie.name()),
                _ => jar
                    .lock()
                    .unwrap()
                    .insert(cookie.name().to_owned(), cookie.value().to_owned()),
            };
        }
        let text = String::from_utf8_lossy(&axum::body::to_bytes(body, usize::MAX).await.unwrap())
            .into_owned();
        Answer {
            status: head.status.as_u16(),
            headers: head.headers,
            text,
        }
    }
}

impl IntoFuture for Call {
    type Output = Answer;
    type IntoFuture = std::pin::Pin<Box<dyn Future<Output = Answer> + Send>>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(self.send())
    }
}

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
}

impl Answer {
    /// All values of the header, one a line.
    pub fn header(&self, name: &str) -> String {
        Vec::from_iter(
            self.headers
                .get_all(name)
                .iter()
                .map(|value| value.to_str().unwrap()),
        )
        .join("\n")
    }

    /// The CSRF token of the page's form at index `form`.
    pub fn csrf_token(&self, form: usize) -> &str {
        let field = self.text.split("name=\"_csrf_token\"").nth(form + 1);
        let value = field.and_then(|field| field.split("value=\"").nth(1));
        let token = value.and_then(|value| value.split('"').next());
        token.unwrap_or_else(|| panic!("no form {form} in:\n{}", self.text))
    }

    /// `200 text`, `302 /location`, or the status alone.
    pub fn brief(&self) -> String {
        match self.status {
            200 => format!("200 {}", self.text),
            300..400 => format!("{} {}", self.status, self.header("location")),
            status => status.to_string(),
        }
    }
}
