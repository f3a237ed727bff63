//! API keys, passkeys and linked identities. Each gives access to an account without its password, and
//! so survives a change of password.

use assize::User;
use assize::authentication::LoginFailure;
use assize::http::{ApiKeys, CredentialKind, StoredCredential};
use serde::Serialize;

use crate::site::Site;
use crate::time::rfc_3339;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Kind {
    ApiKey,
    Passkey,
    Identity,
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
    site: &'a Site,
    user: &'a dyn User,
    firewalls: Vec<&'a str>,
}

impl Site {
    /// Call this before changing the user, since the layer finds their firewalls by comparing their
    /// credentials.
    pub(crate) async fn ways_in<'a>(
        &'a self,
        user: &'a dyn User,
    ) -> Result<WaysIn<'a>, LoginFailure> {
        let mut firewalls = self
            .layer
            .firewalls_of(&self.options.firewall, user)
            .await?;
        firewalls.retain(|name| *name != self.options.firewall);
        firewalls.push(&self.options.firewall);
        Ok(WaysIn {
            site: self,
            user,
            firewalls,
        })
    }

    /// The label that users see for the provider with this name.
    pub(crate) fn label_of<'a>(&'a self, provider: &'a str) -> &'a str {
        self.firewall
            .providers
            .iter()
            .find(|it| it.name == provider)
            .map_or(provider, |it| &it.label)
    }

    /// The credential's name. For an identity, that includes its provider's label.
    pub(crate) fn full_name_of(&self, credential: &StoredCredential) -> String {
        match &credential.kind {
            CredentialKind::Identity { provider, .. } => {
                format!("{} ({})", self.label_of(provider), credential.name)
            }
            _ => credential.name.clone(),
        }
    }
}

impl WaysIn<'_> {
    fn keys(&self) -> Vec<&ApiKeys> {
        let of_firewalls = self
            .firewalls
            .iter()
            .flat_map(|name| self.site.layer.api_keys_of(name));
        of_firewalls
            .chain(self.site.options.api_keys.iter().map(|page| &page.keys))
            .collect()
    }

    pub(crate) async fn list(&self) -> Result<Vec<WayIn>, LoginFailure> {
        let mut all = Vec::new();
        for firewall in &self.firewalls {
            let listed = self.site.layer.credentials_of(firewall, self.user).await?;
            all.extend(listed.into_iter().map(|it| WayIn {
                kind: if matches!(it.kind, CredentialKind::Passkey { .. }) {
                    Kind::Passkey
                } else {
                    Kind::Identity
                },
                name: self.site.full_name_of(&it),
                created: rfc_3339(it.created),
                id: it.id,
            }));
        }
        for keys in self.keys() {
            let listed = keys.list(self.user).await?;
            all.extend(listed.into_iter().map(|key| WayIn {
                kind: Kind::ApiKey,
                created: rfc_3339(key.created),
                id: key.id,
                name: key.name,
            }));
        }
        // Several firewalls may list the same credential.
        all.sort_by(|one, other| (&other.created, &other.id).cmp(&(&one.created, &one.id)));
        all.dedup_by(|one, other| one.id == other.id);
        Ok(all)
    }

    pub(crate) async fn remove_all_but(&self, kept: &[&str]) -> Result<(), LoginFailure> {
        for way in self
            .list()
            .await?
            .iter()
            .filter(|way| !kept.contains(&&*way.id))
        {
            if way.kind == Kind::ApiKey {
                for keys in self.keys() {
                    keys.revoke(self.user, &way.id).await?;
                }
                continue;
            }
            for firewall in &self.firewalls {
                self.site
                    .layer
                    .remove_credential(firewall, self.user, &way.id)
                    .await?;
            }
        }
        Ok(())
    }
}
