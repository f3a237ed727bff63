use std::net::SocketAddr;
use std::process::Command;

use assize_tests::client::{Answer, Client};
use assize_tests::process::Process;

pub(crate) const PASSWORD: &str = "demo-password";

pub(crate) struct Blog {
    _process: Process,
    pub(crate) address: SocketAddr,
}

impl Blog {
    pub(crate) fn start(arguments: &[&str]) -> Self {
        Self::start_at(0, arguments)
    }

    pub(crate) fn start_at(port: u16, arguments: &[&str]) -> Self {
        let mut process = Process::start(
            Command::new(env!("CARGO_BIN_EXE_blog"))
                .args(["--port", &port.to_string()])
                .args(arguments),
        );
        Self {
            address: process.printed_after("http://").parse().unwrap(),
            _process: process,
        }
    }

    pub(crate) fn client(&self) -> Client {
        Client::of(self.address)
    }

    pub(crate) async fn logged_in(&self, name: &str) -> Client {
        let client = self.client();
        submit(
            &client,
            "/login",
            "/login",
            &[
                ("_username", name),
                ("_password", PASSWORD),
                ("_remember_me", "on"),
            ],
        )
        .await;
        client
    }
}

/// Fills in the form on `page` that posts to `action`.
pub(crate) async fn submit(
    client: &Client,
    page: &str,
    action: &str,
    fields: &[(&str, &str)],
) -> Answer {
    let html = client.get(page).await.text;
    let form = html
        .split_once(&format!("action=\"{action}\""))
        .unwrap_or_else(|| panic!("no such form in {html}"))
        .1;
    let token = form
        .split_once("_csrf_token\" value=\"")
        .unwrap()
        .1
        .split_once('"')
        .unwrap()
        .0;
    client
        .post(action, &[fields, &[("_csrf_token", token)]].concat())
        .await
}
