//! Sits before a server on loopback, and can drop a reply, cut a connection or stall.

use std::sync::{Arc, Mutex, MutexGuard};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{JoinHandle, JoinSet};
use url::Url;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// The connection closes, and the server never gets the request.
    Cut,
    /// The server gets the request, and the connection closes in place of its reply.
    DropReply,
    /// The server gets the request, and the connection then stays open and silent.
    Stall,
}

impl Fault {
    pub const ALL: [Self; 3] = [Self::Cut, Self::DropReply, Self::Stall];
}

#[derive(Default)]
struct State {
    /// A fault, after the number of requests that pass before it.
    planned: Option<(usize, Fault)>,
    accepted: usize,
    /// Connections accepted before this count are silent.
    forgotten: usize,
    open: usize,
    most_open: usize,
}

#[derive(Clone, Default)]
struct Shared(Arc<Mutex<State>>);

impl Shared {
    fn get(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    fn fault_for_a_request(&self) -> Option<Fault> {
        let planned = &mut self.get().planned;
        match planned.as_mut()? {
            (0, _) => planned.take().map(|(_, fault)| fault),
            (passing, _) => {
                *passing -= 1;
                None
            }
        }
    }
}

pub struct Relay {
    url: Url,
    state: Shared,
    task: JoinHandle<()>,
}

impl Relay {
    pub async fn before(url: &str) -> Self {
        let mut url = Url::parse(url).unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (server, state) = (url.port().unwrap(), Shared::default());
        url.set_port(Some(listener.local_addr().unwrap().port()))
            .unwrap();
        let shared = state.clone();
        let task = tokio::spawn(async move {
            let mut connections = JoinSet::new();
            while let Ok((client, _)) = listener.accept().await {
                let state = shared.clone();
                connections.spawn(async move {
                    let number = {
                        let mut state = state.get();
                        state.open += 1;
                        state.most_open = state.most_open.max(state.open);
                        state.accepted += 1;
                        state.accepted
                    };
                    drop(pass_on(client, server, number, &state).await);
                    state.get().open -= 1;
                });
            }
        });
        Self { url, state, task }
    }

    /// The server's URL with the relay's port.
    pub fn url(&self) -> &str {
        self.url.as_str()
    }

    /// Lets `passing` writes of clients through, and spoils the next.
    pub fn plan(&self, fault: Fault, passing: usize) {
        self.state.get().planned = Some((passing, fault));
    }

    /// Ends the plan, and says whether its fault came about.
    pub fn has_struck(&self) -> bool {
        self.state.get().planned.take().is_none()
    }

    /// As a firewall does with idle connections: they stay open, and nothing passes.
    pub fn forget_connections(&self) {
        let mut state = self.state.get();
        state.forgotten = state.accepted;
    }

    pub fn accepted(&self) -> usize {
        self.state.get().accepted
    }

    pub fn most_open(&self) -> usize {
        self.state.get().most_open
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.task.abort();
    }
}

async fn pass_on(
    mut client: TcpStream,
    server: u16,
    number: usize,
    state: &Shared,
) -> std::io::Result<()> {
    let mut server = TcpStream::connect(("127.0.0.1", server)).await?;
    client.set_nodelay(true)?;
    server.set_nodelay(true)?;
    let (mut request, mut reply) = (vec![0; 1 << 16], vec![0; 1 << 16]);
    let mut fault = None;
    loop {
        tokio::select! {
            read = client.read(&mut request) => {
                let request = &request[..read?];
                if request.is_empty() {
                    return Ok(());
                }
                if fault.is_some() || number <= state.get().forgotten {
                    continue;
                }
                fault = state.fault_for_a_request();
                if fault == Some(Fault::Cut) {
                    return Ok(());
                }
                server.write_all(request).await?;
            }
            read = server.read(&mut reply) => match (read?, fault) {
                (0, _) | (_, Some(Fault::DropReply)) => return Ok(()),
                (length, None) => client.write_all(&reply[..length]).await?,
                _ => {}
            },
        }
    }
}
