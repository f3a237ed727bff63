//! Captures what is logged on this thread.

use std::cell::RefCell;
use std::io;
use std::sync::Once;

thread_local!(static CAPTURED: RefCell<Option<Vec<u8>>> = const { RefCell::new(None) });

pub struct Logs(());

impl Logs {
    pub fn capture() -> Self {
        // One global subscriber: with one per thread, a test without any can disable a call site.
        static INSTALL: Once = Once::new();
        INSTALL.call_once(|| {
            tracing_subscriber::fmt()
                .with_max_level(tracing::Level::TRACE)
                .with_writer(|| Writer)
                .init();
        });
        CAPTURED.set(Some(Vec::new()));
        Self(())
    }

    pub fn text(&self) -> String {
        CAPTURED.with_borrow(|bytes| {
            String::from_utf8_lossy(bytes.as_deref().unwrap_or(&[])).into_owned()
        })
    }
}

impl Drop for Logs {
    fn drop(&mut self) {
        CAPTURED.set(None);
    }
}

struct Writer;

impl io::Write for Writer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        CAPTURED
            .with_borrow_mut(|captured| captured.as_mut().map(|captured| captured.extend(bytes)));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
