use super::failure::Failure;
use super::vote::Reason;

#[derive(Clone, Debug)]
pub(crate) enum Verdict {
    Granted,
    /// With the first reason that a denying voter gave.
    Denied(Option<Reason>),
    NoVoter,
    Failed(Failure),
}

impl From<bool> for Verdict {
    #[inline(always)]
    fn from(is_granted: bool) -> Self {
        if is_granted {
            Self::Granted
        } else {
            Self::Denied(None)
        }
    }
}
