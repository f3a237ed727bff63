//! Replaces each refusal in a response with the text and the code that a client may see.

use std::error::Error;
use std::sync::Arc;

use assize::__private::refusal_quoted_in;
use assize::{AccessDenied, BoxError, RefusalKind, Security, Token};
use async_graphql::{Response, ServerError};

pub(crate) fn make_public(mut response: Response, security: Option<&Security>) -> Response {
    for error in &mut response.errors {
        if let Some((code, text)) = code_and_text(error, security) {
            error.message = text;
            // Drop the application's own extensions, which may reveal the refusal's reason.
            error
                .extensions
                .insert(Default::default())
                .set("code", code);
        }
    }
    response
}

fn code_and_text(
    error: &ServerError,
    security: Option<&Security>,
) -> Option<(&'static str, String)> {
    // The type of any other error is not known here, so only its text can show a refusal.
    let quoted = || {
        let guest = Token::anonymous();
        refusal_quoted_in(&error.message, security.map_or(&guest, Security::token))
    };
    let denied = refusal_in(error).cloned().or_else(quoted)?;
    let code = match denied.kind() {
        RefusalKind::Guest | RefusalKind::Forbidden if denied.status() == Some(404) => "NOT_FOUND",
        RefusalKind::Guest => "UNAUTHENTICATED",
        RefusalKind::Forbidden => "FORBIDDEN",
        _ => "INTERNAL_SERVER_ERROR",
    };
    Some((code, denied.public_text().to_owned()))
}

fn refusal_in(error: &ServerError) -> Option<&AccessDenied> {
    let in_a_box = || {
        let first: &(dyn Error + 'static) = &**error.source::<BoxError>()?;
        std::iter::successors(Some(first), |&error| error.source())
            .find_map(|error| error.downcast_ref())
    };
    let shared = || error.source::<Arc<AccessDenied>>().map(Arc::as_ref);
    error.source().or_else(shared).or_else(in_a_box)
}
