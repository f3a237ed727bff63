//! Requests a second in actix-web: one worker serves, and another thread drives 32 connections.

use std::collections::HashMap;
use std::net::{SocketAddr, TcpListener};
use std::sync::{Arc, RwLock};

use actix_identity::{Identity, IdentityMiddleware};
use actix_session::SessionMiddleware;
use actix_session::storage::{
    LoadError, SaveError, SessionKey, SessionStore, UpdateError, generate_session_key,
};
use actix_web::body::MessageBody;
use actix_web::cookie::Key;
use actix_web::cookie::time::Duration;
use actix_web::dev::{ServiceFactory, ServiceRequest, ServiceResponse};
use actix_web::web::get;
use actix_web::{App, HttpMessage, HttpRequest, HttpServer};
use assize::authentication::{Credentials, MemoryUser};
use assize::http::{MemorySessions, Visit};
use assize::integration::actix_web::{CurrentUser, Firewalls};
use assize::{BoxError, User};
use harness::{Target, print_ratio, print_ratio_header, race};
use web::load::{contender, layer, print_rates};

type State = HashMap<String, String>;

/// actix-session has no store in memory of its own.
#[derive(Clone, Default)]
struct InMemory(Arc<RwLock<HashMap<String, State>>>);

impl SessionStore for InMemory {
    async fn load(&self, key: &SessionKey) -> Result<Option<State>, LoadError> {
        Ok(self.0.read().expect("a lock").get(key.as_ref()).cloned())
    }

    async fn save(&self, state: State, _: &Duration) -> Result<SessionKey, SaveError> {
        let key = generate_session_key();
        self.0
            .write()
            .expect("a lock")
            .insert(key.as_ref().to_owned(), state);
        Ok(key)
    }

    async fn update(
        &self,
        key: SessionKey,
        state: State,
        _: &Duration,
    ) -> Result<SessionKey, UpdateError> {
        self.0
            .write()
            .expect("a lock")
            .insert(key.as_ref().to_owned(), state);
        Ok(key)
    }

    async fn update_ttl(&self, _: &SessionKey, _: &Duration) -> anyhow::Result<()> {
        Ok(())
    }

    async fn delete(&self, key: &SessionKey) -> anyhow::Result<()> {
        self.0.write().expect("a lock").remove(key.as_ref());
        Ok(())
    }
}

fn serve<T, B>(app: impl Fn() -> App<T> + Clone + Send + 'static) -> SocketAddr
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
    let listener = TcpListener::bind("127.0.0.1:0").expect("a free port");
    let address = listener.local_addr().expect("an address");
    std::thread::spawn(move || {
        let server = HttpServer::new(app)
            .workers(1)
            .disable_signals()
            .keep_alive(std::time::Duration::from_secs(600));
        actix_web::rt::System::new().block_on(async { server.listen(listener)?.run().await })
    });
    address
}

fn routes(config: &mut actix_web::web::ServiceConfig) {
    let enter = async |visit: Visit| {
        visit
            .login(Credentials::proven_name("user"))
            .await
            .map(|_| "")
    };
    config
        .route("/news", get().to(async || "user"))
        .route(
            "/account",
            get().to(async |user: CurrentUser<MemoryUser>| user.identifier()),
        )
        .route("/enter", get().to(enter));
}

fn main() -> Result<(), BoxError> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let (firewalls, store, key) = (
        Firewalls::new(layer(MemorySessions::default())?),
        InMemory::default(),
        Key::generate(),
    );
    let ours = serve(move || App::new().wrap(firewalls.clone()).configure(routes));
    let peer = serve(move || {
        let enter = async |request: HttpRequest| {
            Identity::login(&request.extensions(), "user".to_owned()).map(|_| "")
        };
        App::new()
            .wrap(IdentityMiddleware::default())
            .wrap(SessionMiddleware::new(store.clone(), key.clone()))
            .route(
                "/account",
                get().to(async |identity: Identity| identity.id()),
            )
            .route("/enter", get().to(enter))
    });
    let mut contenders = [
        contender(
            "bare actix-web",
            &runtime,
            serve(|| App::new().configure(routes)),
            "/news",
        ),
        contender("assize, public route", &runtime, ours, "/news"),
        contender("assize, logged in", &runtime, ours, "/account"),
        contender("actix-identity 0.9, logged in", &runtime, peer, "/account"),
    ];
    let times = race(&mut contenders);
    print_rates(&contenders, &times);
    print_ratio_header();
    print_ratio(
        "public route / bare actix-web",
        times[0] / times[1],
        Target::AtLeast(0.9),
    );
    print_ratio(
        "logged in / actix-identity",
        times[3] / times[2],
        Target::AtLeast(1.0),
    );
    Ok(())
}
