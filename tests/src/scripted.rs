//! Hand-written voters that give a fixed answer and record that they were asked.

use std::any::Any;
use std::sync::{Arc, Mutex};

use assize::{AsyncVoter, BoxError, Context, Support, Vote, Voter, async_trait};
use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Answer {
    Grant,
    Deny,
    Abstain,
    Fail,
}

/// The names of the voters asked so far.
#[derive(Clone, Default)]
pub struct Calls(Arc<Mutex<Vec<String>>>);

impl Calls {
    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }

    pub fn voter(&self, name: impl ToString, support: Support, answer: Answer) -> Scripted {
        Scripted {
            name: name.to_string(),
            support,
            answer,
            calls: self.clone(),
        }
    }
}

pub struct Scripted {
    name: String,
    support: Support,
    answer: Answer,
    calls: Calls,
}

impl Voter for Scripted {
    fn supports(&self) -> Support {
        self.support.clone()
    }

    fn vote(&self, _: &str, _: &dyn Any, _: &Context<'_>) -> Result<Vote, BoxError> {
        self.calls.0.lock().unwrap().push(self.name.clone());
        match self.answer {
            Answer::Grant => Ok(Vote::grant()),
            Answer::Deny => Ok(Vote::deny()),
            Answer::Abstain => Ok(Vote::abstain()),
            Answer::Fail => Err("scripted failure".into()),
        }
    }

    fn name(&self) -> String {
        self.name.clone()
    }
}

/// The same voter as an async one.
pub struct Awaiting(pub Scripted);

#[async_trait]
impl AsyncVoter for Awaiting {
    fn supports(&self) -> Support {
        self.0.supports()
    }

    async fn vote(
        &self,
        attribute: &str,
        subject: &(dyn Any + Send + Sync),
        cx: &Context<'_>,
    ) -> Result<Vote, BoxError> {
        self.0.vote(attribute, subject, cx)
    }

    fn name(&self) -> String {
        self.0.name()
    }
}
