//! A rule's expression as a voter.

use serde::{Serialize, Serializer};

use crate::authorization::AsyncVoter;
use crate::expression::{Expression, SECRET_HEADERS};
use crate::http::RequestInfo;
use crate::identity::value::{ReadError, Reading, Value};

pub(super) fn voter(expression: Expression) -> impl AsyncVoter {
    expression.into_request_voter::<RequestInfo>(fields, header)
}

/// What is unknown is left out, so that reading it is an error and not a `null` that `!=` accepts.
#[derive(Serialize)]
struct RequestFields<'a> {
    method: &'a str,
    path: &'a str,
    port: u16,
    secure: bool,
    #[serde(serialize_with = "readable_headers")]
    headers: &'a RequestInfo,
    #[serde(skip_serializing_if = "Option::is_none")]
    host: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    client_ip: Option<String>,
}

fn fields(request: &RequestInfo, reading: Reading<'_>) -> Result<Value, ReadError> {
    reading.of(&RequestFields {
        method: request.method().as_str(),
        path: request.path(),
        port: request.port(),
        secure: request.is_secure(),
        headers: request,
        host: request.host(),
        client_ip: request.client_ip().map(|address| address.to_string()),
    })
}

fn readable_headers<S: Serializer>(
    request: &&RequestInfo,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let names = request.headers().keys().map(|name| name.as_str());
    let readable = names.filter(|name| !SECRET_HEADERS.contains(name));
    serializer.collect_map(readable.map(|name| (name, header(request, name))))
}

fn header(request: &RequestInfo, name: &str) -> Option<String> {
    let value = request.headers().get(name)?;
    Some(String::from_utf8_lossy(value.as_bytes()).into_owned())
}
