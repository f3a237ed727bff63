//! Each limit that SECURITY.md states holds exactly: at it, and just past it.

mod hashes;
mod logins;
mod memory;
mod providers;
mod requests;
mod second_factors;
mod servers;

use std::pin::pin;
use std::sync::mpsc;
use std::time::Duration;

/// Keeps tokio's paused time from jumping ahead while a test waits for a socket or a thread.
fn hold_time() -> mpsc::Sender<()> {
    let (hold, released) = mpsc::channel();
    // The timeout lets a stuck test end.
    tokio::task::spawn_blocking(move || released.recv_timeout(Duration::from_secs(60)));
    hold
}

/// Runs `work` until `is_waiting` holds, advances paused time by `milliseconds`, and calls
/// `release`.
async fn delayed<T>(
    milliseconds: u64,
    work: impl Future<Output = T>,
    is_waiting: impl Fn() -> bool,
    release: impl FnOnce(),
) -> T {
    let mut work = pin!(work);
    let delay = async {
        while !is_waiting() {
            tokio::task::yield_now().await;
        }
        tokio::time::advance(Duration::from_millis(milliseconds)).await;
        tokio::task::yield_now().await;
    };
    tokio::select! {
        biased;
        outcome = &mut work => return outcome,
        () = delay => release(),
    }
    work.await
}

/// `start`, filled up to `length` bytes.
fn padded(start: &str, length: usize) -> String {
    start.to_owned() + &"x".repeat(length - start.len())
}
