//! A rule's expression as a voter.

use std::any::Any;

use async_trait::async_trait;
use serde_json::{Map, Value, json};

use crate::BoxError;
use crate::authorization::{AsyncVoter, Context, Support, Vote};
use crate::expression::Expression;
use crate::http::RequestInfo;

pub(super) struct AllowIf(pub(super) Expression);

/// What is unknown is left out, so that reading it is an error and not a `null` that `!=` accepts.
fn fields(request: &RequestInfo) -> Value {
    let mut headers = Map::new();
    for (name, value) in request.headers() {
        headers
            .entry(name.as_str())
            .or_insert_with(|| String::from_utf8_lossy(value.as_bytes()).into());
    }
    let mut fields = json!({ "method": request.method().as_str(), "path": request.path(), "port": request.port(), "secure": request.is_secure(), "headers": headers });
    if let Value::Object(fields) = &mut fields {
        fields.extend(request.host().map(|host| ("host".to_owned(), host.into())));
        fields.extend(
            request
                .client_ip()
                .map(|address| ("client_ip".to_owned(), address.to_string().into())),
        );
    }
    fields
}

#[async_trait]
impl AsyncVoter for AllowIf {
    fn supports(&self) -> Support {
        Support::attributes(["allow_if"])
    }

    async fn vote(
        &self,
        _: &str,
        subject: &(dyn Any + Send + Sync),
        cx: &Context<'_>,
    ) -> Result<Vote, BoxError> {
        let request: &RequestInfo = subject
            .downcast_ref()
            .ok_or("the subject of a rule is not a request")?;
        Ok(self
            .0
            .vote_on_request(cx, request, fields(request))
            .await?
            .into())
    }
}
