use std::io::{BufRead, BufReader, Lines};
use std::net::SocketAddr;
use std::process::{Child, ChildStdout, Command, Stdio};

use assize_tests::client::{Answer, Client};

pub(crate) const PASSWORD: &str = "demo-password";

/// A program that is stopped when this is dropped.
pub(crate) struct Process {
    child: Child,
    output: Lines<BufReader<ChildStdout>>,
}

impl Process {
    pub(crate) fn start(command: &mut Command) -> Self {
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        Self {
            output: BufReader::new(child.stdout.take().unwrap()).lines(),
            child,
        }
    }

    /// What follows `start` on the next line that has it.
    pub(crate) fn printed_after(&mut self, start: &str) -> String {
        let found = self
            .output
            .find_map(|line| Some(line.unwrap().split_once(start)?.1.to_owned()));
        found.unwrap_or_else(|| panic!("the program ended without printing {start:?}"))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        drop(self.child.kill());
        drop(self.child.wait());
    }
}

pub(crate) struct Blog {
    pub(crate) process: Process,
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
            process,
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
