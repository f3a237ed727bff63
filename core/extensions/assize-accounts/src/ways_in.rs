//! What lets someone into an account without its password, and so outlasts a change of that.

use assize::User;
use assize::authentication::LoginFailure;
use assize::http::ApiKeys;
use serde::Serialize;

use crate::site::Site;
use crate::time::rfc_3339;

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    ApiKey,
}

#[derive(Serialize)]
pub(crate) struct WayIn {
    kind: Kind,
    /// Unique among all kinds.
    id: String,
    name: String,
    created: String,
}

pub(crate) struct WaysIn<'a> {
    user: &'a dyn User,
    keys: Vec<ApiKeys>,
}

impl Site {
    /// Call it before changing the user, since the layer knows them by their credentials.
    pub(crate) async fn ways_in<'a>(
        &'a self,
        user: &'a dyn User,
    ) -> Result<WaysIn<'a>, LoginFailure> {
        let mut keys = self.layer.api_keys_for(user).await?;
        keys.extend(self.options.api_keys.iter().map(|page| page.keys.clone()));
        Ok(WaysIn { user, keys })
    }
}

impl WaysIn<'_> {
    pub(crate) async fn list(&self) -> Result<Vec<WayIn>, LoginFailure> {
        let mut all = Vec::<WayIn>::new();
        for keys in &self.keys {
            let mut listed = keys.list(self.user).await?;
            // Several firewalls may take the same keys.
            listed.retain(|key| all.iter().all(|known| known.id != key.id));
            all.extend(listed.into_iter().map(|key| WayIn {
                kind: Kind::ApiKey,
                created: rfc_3339(key.created),
                id: key.id,
                name: key.name,
            }));
        }
        Ok(all)
    }

    pub(crate) async fn remove_all_but(&self, kept: &[&str]) -> Result<(), LoginFailure> {
        for way in self
            .list()
            .await?
            .iter()
            .filter(|way| !kept.contains(&&*way.id))
        {
            match way.kind {
                Kind::ApiKey => {
                    for keys in &self.keys {
                        keys.revoke(self.user, &way.id).await?;
                    }
                }
            }
        }
        Ok(())
    }
}
