//! The background queue that looks addresses up and sends mail. No response waits for it.

use std::sync::Arc;
use std::time::Duration;

use assize::authentication::LoginFailure;
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};

use super::{Mail, Mailer};

const MOST_WAITING: u32 = 1000;
const MOST_AT_ONCE: usize = 8;
const SEND_TIMEOUT: Duration = Duration::from_secs(30);
/// The seconds to wait before each attempt at delivery.
const PAUSES: [u64; 4] = [0, 5, 60, 300];

pub(crate) struct Outbox {
    mailer: Arc<dyn Mailer>,
    queue_slots: Arc<Semaphore>,
    send_slots: Arc<Semaphore>,
}

impl Outbox {
    pub(crate) fn new(mailer: Arc<dyn Mailer>) -> Self {
        Self {
            mailer,
            queue_slots: Arc::new(Semaphore::new(MOST_WAITING as usize)),
            send_slots: Arc::new(Semaphore::new(MOST_AT_ONCE)),
        }
    }

    /// Runs `prepare` in the background, and sends the mail that it returns, if any.
    pub(crate) fn post(
        &self,
        prepare: impl Future<Output = Result<Option<Mail>, LoginFailure>> + Send + 'static,
    ) {
        let Ok(slot) = Arc::clone(&self.queue_slots).try_acquire_owned() else {
            tracing::error!(target: "assize", "{MOST_WAITING} mails are waiting, so one more is dropped");
            return;
        };
        let (mailer, send_slots) = (Arc::clone(&self.mailer), Arc::clone(&self.send_slots));
        tokio::spawn(async move {
            match prepare.await {
                Ok(Some(mail)) => deliver(&*mailer, &send_slots, &mail).await,
                Ok(None) => {}
                Err(error) => tracing::error!(target: "assize", ?error, "a mail was not written"),
            }
            drop(slot);
        });
    }

    pub(crate) async fn flush(&self) {
        // Waiting for all the permits at once would keep new mail from getting one.
        while self.queue_slots.available_permits() < MOST_WAITING as usize {
            sleep(Duration::from_millis(2)).await;
        }
    }
}

async fn deliver(mailer: &dyn Mailer, send_slots: &Semaphore, mail: &Mail) {
    for pause in PAUSES {
        if pause > 0 {
            sleep(Duration::from_secs(pause)).await;
        }
        let _slot = send_slots.acquire().await;
        match timeout(SEND_TIMEOUT, mailer.send(mail))
            .await
            .unwrap_or_else(|late| Err(late.into()))
        {
            Ok(()) => return,
            Err(error) => {
                tracing::warn!(target: "assize", error = error.to_string(), "the mailer failed")
            }
        }
    }
    tracing::error!(target: "assize", subject = mail.subject, "a mail was given up");
}
