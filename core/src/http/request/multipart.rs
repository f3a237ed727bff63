//! A field of a `multipart/form-data` body, which is what a script's `FormData` sends.

use axum::body::{Body, Bytes};

use crate::authentication::LoginFailure;

fn damaged(_: multer::Error) -> LoginFailure {
    LoginFailure::malformed("The body is not a well-formed multipart form.")
}

/// The last value that is no file. `None` also if it is not UTF-8. With `is_whole` off, the body
/// may end anywhere, and the first value is taken.
pub(crate) async fn multipart_field(
    content_type: &str,
    body: Bytes,
    name: &str,
    is_whole: bool,
) -> Result<Option<String>, LoginFailure> {
    let boundary = multer::parse_boundary(content_type).map_err(damaged)?;
    let mut form = multer::Multipart::new(Body::from(body).into_data_stream(), boundary);
    let mut found = None;
    while let Some(field) = form.next_field().await.map_err(damaged)? {
        if field.name() == Some(name) && field.file_name().is_none() {
            found = String::from_utf8(field.bytes().await.map_err(damaged)?.into()).ok();
            if !is_whole {
                break;
            }
        }
    }
    Ok(found)
}
