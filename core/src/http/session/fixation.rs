/// What happens to a session when someone logs in: Symfony's `session_fixation_strategy`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SessionFixation {
    /// It gets a new id and keeps its data.
    #[default]
    Migrate,
    /// It gets a new id and loses its data.
    Invalidate,
    /// It keeps its id, so **whoever knew the id before is logged in too**.
    None,
}
