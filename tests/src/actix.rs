//! Real actix-web servers with two workers, on loopback.

use std::collections::HashMap;
use std::net::{SocketAddr, TcpListener};
use std::sync::{Arc, Mutex};

use actix_web::body::MessageBody;
use actix_web::dev::{ServerHandle, ServiceFactory, ServiceRequest, ServiceResponse};
use actix_web::{App, HttpServer};
use assize::http::SecurityLayer;
use assize::integration::actix_web::{Firewalls, route_to};
use axum::Router;
use axum::body::Body;
use axum::extract::Request;
use axum::middleware::map_request;
use hyper_util::rt::TokioExecutor;

use crate::account_pages::Gate;
use crate::client::Client;

/// A running server, which stops when it is dropped.
pub struct Server {
    pub address: SocketAddr,
    handle: ServerHandle,
}

impl Server {
    /// Serves `app` on a free port, over HTTP/1.1 and HTTP/2 without TLS.
    pub fn start<T, B>(app: impl Fn() -> App<T> + Clone + Send + 'static) -> Self
    where
        T: ServiceFactory<
                ServiceRequest,
                Config = (),
                Response = ServiceResponse<B>,
                Error = actix_web::Error,
                InitError = (),
            > + 'static,
        B: MessageBody + 'static,
    {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (address, (send, handle)) =
            (listener.local_addr().unwrap(), std::sync::mpsc::channel());
        std::thread::spawn(move || {
            actix_web::rt::System::new().block_on(async {
                let server = HttpServer::new(app)
                    .workers(2)
                    .disable_signals()
                    .listen(listener)
                    .unwrap()
                    .run();
                send.send(server.handle()).unwrap();
                server.await.unwrap();
            });
        });
        Self {
            address,
            handle: handle.recv().unwrap(),
        }
    }

    pub fn client(&self) -> Client {
        Client::of(self.address)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        drop(self.handle.stop(false));
    }
}

/// Serves `router` in actix-web behind `layer`, and returns a router that proxies to that server.
pub fn behind_actix(layer: SecurityLayer, router: Router) -> Router {
    // A `Gate` extension cannot cross the connection, so the `x-gate` header holds its key here.
    let gates = Arc::<Mutex<HashMap<String, Arc<Gate>>>>::default();
    let known = Arc::clone(&gates);
    let router = router.layer(map_request(move |mut request: Request| {
        let gate = request
            .headers()
            .get("x-gate")
            .and_then(|name| known.lock().unwrap().remove(name.to_str().unwrap()));
        gate.map(|gate| request.extensions_mut().insert(gate));
        async { request }
    }));
    let server = Arc::new(Server::start(move || {
        App::new()
            .wrap(Firewalls::new(layer.clone()))
            .default_service(route_to(router.clone()))
    }));
    Router::new().fallback(move |mut request: Request| async move {
        if let Some(gate) = request.extensions_mut().remove::<Arc<Gate>>() {
            let name = fastrand::u64(..);
            gates.lock().unwrap().insert(name.to_string(), gate);
            request.headers_mut().insert("x-gate", name.into());
        }
        *request.uri_mut() = format!("http://{}{}", server.address, request.uri())
            .parse()
            .unwrap();
        let client = hyper_util::client::legacy::Client::builder(TokioExecutor::new()).build_http();
        client.request(request).await.unwrap().map(Body::new)
    })
}
