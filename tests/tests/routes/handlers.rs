//! Handlers with each kind of guard.

use assize::integration::axum::{CurrentUser, FromPath, Granted};
use assize::prelude::*;
use assize::{BoxError, Rule};
use assize_tests::users::Member;
use axum::http::StatusCode;

pub(crate) type Answer = Result<&'static str, StatusCode>;

#[derive(Subject)]
#[subject(table = "notes")]
pub(crate) struct Note {
    pub(crate) is_open: bool,
}

impl FromPath<()> for Note {
    type Key = String;

    async fn find(_: String, _: &()) -> Result<Option<Self>, BoxError> {
        Ok(Some(Self { is_open: true }))
    }
}

#[voter(attrs = ["READ"], subject = Note)]
struct NoteVoter;

impl NoteVoter {
    fn can_read(&self, _: Option<&dyn User>) -> Rule<Note> {
        Note::IS_OPEN.eq(true)
    }
}

#[derive(Granted)]
#[granted("READ")]
pub(crate) struct Readable(#[expect(dead_code, reason = "only its check matters")] Note);

pub(crate) async fn open() -> Answer {
    Ok("in")
}

#[is_granted("ROLE_A")]
pub(crate) async fn edit() -> Answer {
    Ok("in")
}

#[is_granted(any("ROLE_B", "IS_REMEMBERED"))]
pub(crate) async fn either() -> Answer {
    Ok("in")
}

#[is_granted("ROLE_C")]
#[is_granted("IS_AUTHENTICATED_FULLY")]
pub(crate) async fn both<const N: usize>() -> impl axum::response::IntoResponse {
    "in"
}

pub(crate) async fn own(_: CurrentUser<Member>) -> Answer {
    Ok("in")
}

pub(crate) struct Pages;

impl Pages {
    /// It shares its name and module with a guarded function.
    pub(crate) async fn edit() -> Answer {
        Ok("in")
    }

    #[is_granted("ROLE_B")]
    pub(crate) async fn open() -> Answer {
        Ok("in")
    }
}
