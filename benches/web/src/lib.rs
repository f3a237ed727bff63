//! A server and keep-alive clients on loopback.

pub mod load;
#[cfg(feature = "peers")]
pub mod peer;

use std::net::{Ipv4Addr, SocketAddr};

use axum::Router;
use axum::body::Body;
use axum::http::{Request, request};
use hyper::client::conn::http1::{SendRequest, handshake};
use hyper_util::rt::TokioIo;
use tokio::net::{TcpListener, TcpStream};

/// Serves on a thread of its own, until the program ends.
pub fn serve(router: Router) -> SocketAddr {
    serve_from(async || router)
}

/// Like `serve`, but builds the router on the server's thread, which must own its connections to a
/// store.
pub fn serve_from(router: impl AsyncFnOnce() -> Router + Send + 'static) -> SocketAddr {
    let (send, address) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .expect("a runtime");
        let router = runtime.block_on(router());
        runtime.block_on(listen(router, |address| {
            send.send(address).expect("a receiver")
        }));
    });
    address.recv().expect("a free port")
}

pub async fn listen(router: Router, ready: impl FnOnce(SocketAddr)) {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
        .await
        .expect("a free port");
    ready(listener.local_addr().expect("an address"));
    axum::serve(
        listener,
        router.into_make_service_with_connect_info::<SocketAddr>(),
    )
    .await
    .expect("serving");
}

pub struct Connection {
    sender: SendRequest<Body>,
    /// The last cookie set under each name.
    pub cookies: Vec<String>,
}

impl Connection {
    pub async fn open(server: SocketAddr) -> Self {
        let stream = TcpStream::connect(server).await.expect("a connection");
        stream.set_nodelay(true).expect("a socket option");
        let (sender, connection) = handshake(TokioIo::new(stream)).await.expect("a handshake");
        tokio::spawn(connection);
        Self {
            sender,
            cookies: Vec::new(),
        }
    }

    pub async fn get(&mut self, path: &str) -> (u16, String) {
        self.send(Request::get(path), Body::empty()).await
    }

    pub async fn post_json(&mut self, path: &str, json: String) -> (u16, String) {
        self.send(
            Request::post(path).header("content-type", "application/json"),
            json.into(),
        )
        .await
    }

    async fn send(&mut self, mut head: request::Builder, body: Body) -> (u16, String) {
        if !self.cookies.is_empty() {
            head = head.header("cookie", self.cookies.join("; "));
        }
        self.sender.ready().await.expect("an open connection");
        let request = head
            .header("host", "localhost")
            .body(body)
            .expect("a request");
        let (head, body) = self
            .sender
            .send_request(request)
            .await
            .expect("an answer")
            .into_parts();
        for header in head.headers.get_all("set-cookie") {
            let pair = header
                .to_str()
                .expect("ASCII")
                .split(';')
                .next()
                .unwrap_or("");
            self.cookies
                .retain(|old| old.split('=').next() != pair.split('=').next());
            self.cookies
                .extend((!pair.ends_with('=')).then(|| pair.to_owned()));
        }
        let text = axum::body::to_bytes(Body::new(body), usize::MAX)
            .await
            .expect("a body");
        (
            head.status.as_u16(),
            String::from_utf8_lossy(&text).into_owned(),
        )
    }
}
