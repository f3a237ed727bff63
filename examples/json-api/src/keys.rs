//! A user's API keys. These routes name no scope, so a key cannot make or see keys.

use assize::authentication::{LoginFailure, MemoryUser};
use assize::http::{ApiKeys, NewApiKey, Visit};
use assize::integration::axum::CurrentUser;
use assize_utoipa::{OpenApiRoutes, routes};
use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub(crate) fn routes(keys: ApiKeys) -> OpenApiRoutes {
    OpenApiRoutes::new()
        .routes(routes!(list_keys, create_key, revoke_key))
        .with_state(keys)
}

#[derive(Deserialize, ToSchema)]
struct NewKey {
    name: String,
    /// Any of `notes:read` and `notes:write`.
    scopes: Vec<String>,
}

#[derive(Serialize, ToSchema)]
struct CreatedKey {
    id: String,
    /// It is shown only this once.
    secret: String,
}

/// Makes a key.
#[utoipa::path(post, path = "/keys", request_body = NewKey, responses((status = 200, description = "The key", body = CreatedKey)))]
async fn create_key(
    _: CurrentUser<MemoryUser>,
    visit: Visit,
    State(keys): State<ApiKeys>,
    Json(new): Json<NewKey>,
) -> Result<Json<CreatedKey>, LoginFailure> {
    let new = NewApiKey::new(new.name).scopes(new.scopes);
    let issued = keys.issue_to_visitor(&visit, new).await?;
    Ok(Json(CreatedKey {
        id: issued.id().to_owned(),
        secret: issued.secret().to_owned(),
    }))
}

#[derive(Serialize, ToSchema)]
struct Key {
    id: String,
    name: String,
    scopes: Vec<String>,
}

/// Your keys.
#[utoipa::path(get, path = "/keys", responses((status = 200, description = "The keys", body = [Key])))]
async fn list_keys(
    user: CurrentUser<MemoryUser>,
    State(keys): State<ApiKeys>,
) -> Result<Json<Vec<Key>>, LoginFailure> {
    let listed = keys.list(&*user).await?.into_iter().map(|key| Key {
        scopes: key.scopes.iter().map(str::to_owned).collect(),
        id: key.id,
        name: key.name,
    });
    Ok(Json(listed.collect()))
}

/// Ends one of your keys.
#[utoipa::path(delete, path = "/keys/{id}", params(("id" = String, Path)), responses(
    (status = 204, description = "It has ended."),
    (status = 404, description = "You have no such key."),
))]
async fn revoke_key(
    user: CurrentUser<MemoryUser>,
    State(keys): State<ApiKeys>,
    Path(id): Path<String>,
) -> Result<StatusCode, LoginFailure> {
    Ok(match keys.revoke(&*user, &id).await? {
        true => StatusCode::NO_CONTENT,
        false => StatusCode::NOT_FOUND,
    })
}
