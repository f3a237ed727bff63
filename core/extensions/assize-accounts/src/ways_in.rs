//! What lets someone into an account without its password, and so outlasts a change of that.

use assize::User;
use assize::authentication::LoginFailure;
use serde::Serialize;

use crate::site::Site;

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    ApiKey,
}

#[derive(Serialize)]
pub(crate) struct WayIn {
    pub(crate) kind: Kind,
    /// Unique among all kinds.
    pub(crate) id: String,
    pub(crate) name: String,
    pub(crate) created: String,
}

impl Site {
    pub(crate) async fn ways_in(&self, user: &dyn User) -> Result<Vec<WayIn>, LoginFailure> {
        let mut all = Vec::new();
        if let Some(keys) = self.api_keys() {
            all.extend(keys.list(user).await?.into_iter().map(|key| WayIn {
                kind: Kind::ApiKey,
                created: crate::time::rfc_3339(key.created),
                id: key.id,
                name: key.name,
            }));
        }
        Ok(all)
    }

    pub(crate) async fn remove_ways_in(
        &self,
        user: &dyn User,
        kept: &[&str],
    ) -> Result<(), LoginFailure> {
        for way in self
            .ways_in(user)
            .await?
            .iter()
            .filter(|way| !kept.contains(&&*way.id))
        {
            match (way.kind, self.api_keys()) {
                (Kind::ApiKey, Some(keys)) => drop(keys.revoke(user, &way.id).await?),
                (Kind::ApiKey, None) => {}
            }
        }
        Ok(())
    }

    fn api_keys(&self) -> Option<&assize::http::ApiKeys> {
        self.options.api_keys.as_ref().map(|page| &page.keys)
    }
}
