//! Lets code that needs a `Send` body read actix's payload, which cannot leave its thread.

use std::cell::RefCell;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::rc::Rc;
use std::task::{Context, Poll};

use actix_web::HttpRequest;
use actix_web::dev::Payload;
use actix_web::error::PayloadError;
use actix_web::http::header::CONTENT_LENGTH;
use axum::body::{Body, Bytes, HttpBody};
use futures_util::{Stream, StreamExt, stream};
use http_body::{Frame, SizeHint};

use crate::BoxError;

scoped_tls::scoped_thread_local!(static CURRENT: LocalPayload);

pub(super) struct LocalPayload {
    payload: RefCell<Payload>,
    /// The chunks that have been read, if they are recorded.
    read: Option<RefCell<Vec<Bytes>>>,
}

impl LocalPayload {
    /// Records what is read, for a middleware that hands the request on afterwards.
    pub(super) fn recording(payload: Payload) -> Rc<Self> {
        Rc::new(Self {
            payload: payload.into(),
            read: Some(RefCell::default()),
        })
    }

    pub(super) fn new(payload: Payload) -> Rc<Self> {
        Rc::new(Self {
            payload: payload.into(),
            read: None,
        })
    }

    /// The body can be read only inside [`scope`](Self::scope).
    pub(super) fn body(&self, request: &HttpRequest) -> Body {
        if matches!(*self.payload.borrow(), Payload::None) {
            return Body::empty();
        }
        let length = request
            .headers()
            .get(CONTENT_LENGTH)
            .and_then(|text| text.to_str().ok()?.parse().ok());
        Body::new(SendBody { length })
    }

    pub(super) async fn scope<F: Future>(self: Rc<Self>, work: F) -> F::Output {
        let mut work = pin!(work);
        poll_fn(|task| CURRENT.set(&self, || work.as_mut().poll(task))).await
    }

    /// The whole payload, including the chunks that have been read.
    pub(super) fn restore(&self) -> Payload {
        let (rest, read) = (
            self.payload.replace(Payload::None),
            self.read.as_ref().map(RefCell::take).unwrap_or_default(),
        );
        if read.is_empty() {
            return rest;
        }
        let whole: Pin<Box<dyn Stream<Item = Result<Bytes, PayloadError>>>> =
            Box::pin(stream::iter(read).map(Ok).chain(rest));
        whole.into()
    }
}

/// A handle to the `CURRENT` payload.
struct SendBody {
    length: Option<u64>,
}

impl HttpBody for SendBody {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        if !CURRENT.is_set() {
            return Poll::Ready(Some(Err(
                "an actix-web body can be read only while its handler runs".into(),
            )));
        }
        CURRENT.with(|local| {
            let next = std::task::ready!(local.payload.borrow_mut().poll_next_unpin(task));
            match &next {
                Some(Ok(chunk)) => {
                    self.length = self
                        .length
                        .map(|length| length.saturating_sub(chunk.len() as u64));
                    if let Some(read) = &local.read {
                        read.borrow_mut().push(chunk.clone());
                    }
                }
                // A stream that has ended must not be polled again.
                None => *local.payload.borrow_mut() = Payload::None,
                Some(Err(_)) => {}
            }
            Poll::Ready(next.map(|chunk| {
                chunk
                    .map(Frame::data)
                    .map_err(|error| error.to_string().into())
            }))
        })
    }

    fn size_hint(&self) -> SizeHint {
        self.length
            .map_or_else(SizeHint::default, SizeHint::with_exact)
    }
}
