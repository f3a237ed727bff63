//! Handing the pages to a router.

use std::fmt;
use std::sync::Arc;

use assize::http::SecurityLayer;
use assize::integration::axum::Require;
use assize::integration::axum::routing::{self as audited, Routes};
use axum::Router;
use axum::extract::Request;

use crate::serve::serve;
use crate::site::Site;
use crate::{Accounts, Page, SetupError};

/// The account pages, ready to be served. It is cheap to clone.
#[derive(Clone)]
pub struct AccountPages(pub(crate) Arc<Site>);

impl Accounts {
    /// Checks the set-up against the layer that the pages will be served behind.
    ///
    /// # Errors
    ///
    /// One error lists every mistake, such as a feature whose column the table lacks, two pages at
    /// one path, or a translation that has lost a placeholder.
    pub fn build(self, layer: &SecurityLayer) -> Result<AccountPages, SetupError> {
        Site::new(self, layer).map(|site| AccountPages(Arc::new(site)))
    }
}

impl AccountPages {
    /// The pages, to merge into your own `Routes`. The audit and the report then cover them.
    pub fn routes<S: Clone + Send + Sync + 'static>(&self) -> Routes<S> {
        self.served().fold(Routes::new(), |routes, (page, path)| {
            let site = Arc::clone(&self.0);
            let handler = move |request: Request| serve(site, page, request);
            let mut methods = audited::get(handler.clone());
            if page.takes_posts() {
                methods = methods.post(handler);
            }
            methods = match page.access().attribute() {
                Some(attribute) => methods.route_layer(Require::new(attribute)),
                None => methods.public(),
            };
            if page.access().is_for_sessions_only() {
                methods = methods.sessions_only();
            }
            routes.route(path, methods)
        })
    }

    /// The pages as one tower service, which answers 404 to any other path. It must be behind the
    /// security layer, and must get each request with its whole path, so merge it and do not nest it.
    pub fn router<S: Clone + Send + Sync + 'static>(&self) -> Router<S> {
        self.served().fold(Router::new(), |router, (page, path)| {
            let site = Arc::clone(&self.0);
            let handler = move |request: Request| serve(site, page, request);
            let methods = axum::routing::get(handler.clone());
            router.route(
                path,
                if page.takes_posts() {
                    methods.post(handler)
                } else {
                    methods
                },
            )
        })
    }

    /// The paths that [`router`](Self::router) answers.
    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.served().map(|(_, path)| path)
    }

    /// Waits until each mail that has been asked for is sent or given up. Call it before your program
    /// ends, since waiting mail is kept in memory, and in tests.
    pub async fn flush_mail(&self) {
        self.0.outbox.flush().await;
        self.0.notices.flush().await;
    }

    fn served(&self) -> impl Iterator<Item = (Page, &str)> {
        let all = self.0.paths.iter().map(|(&page, path)| (page, &**path));
        all.filter(|(page, _)| !self.0.options.left_out.contains(page))
    }
}

impl fmt::Debug for AccountPages {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.served()).finish()
    }
}
