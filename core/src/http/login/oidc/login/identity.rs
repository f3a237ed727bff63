//! Which user a provider has vouched for.

use std::ops::ControlFlow;

use axum::response::Response;
use serde_json::Value;

use super::OidcLogin;
use super::attempt::Attempt;
use super::callback::redirect_without_login;
use crate::authentication::{LoginFailure, UserProvider};
use crate::http::claims::{Claims, Flaw, identifier};
use crate::http::credential::IdentityDetails;
use crate::http::firewall::{Claim, NewIdentity, ProvenIdentity};
use crate::http::session::Delegated;
use crate::http::{JwtClaims, Visit};

const LONGEST_NAME: usize = 100;

fn describe(id: String, details: &IdentityDetails, claims: &Claims) -> NewIdentity {
    let text = |name: &str| {
        claims
            .get(name)
            .and_then(Value::as_str)
            .filter(|text| !text.trim().is_empty())
    };
    let name = ["preferred_username", "login", "nickname", "email", "name"]
        .into_iter()
        .find_map(text);
    let name = name
        .unwrap_or(&details.subject)
        .chars()
        .filter(|sign| !sign.is_control());
    NewIdentity {
        id,
        provider: details.provider.clone(),
        name: name.take(LONGEST_NAME).collect(),
        address: text("email").map(str::to_owned),
        // Apple and Amazon Cognito send the flag as a string.
        is_address_verified: claims
            .get("email_verified")
            .is_some_and(|proof| proof == true || proof == "true"),
    }
}

impl OidcLogin {
    /// Returns the login of the identity's user. If the identity is to be linked or signed up
    /// first, stores it and returns a redirect to the page for that.
    pub(super) async fn find_user(
        &self,
        visit: &Visit,
        attempt: &Attempt,
        delegated: Delegated,
    ) -> Result<ControlFlow<Response, Claim>, LoginFailure> {
        let (flow, firewall, claims) =
            (visit.flow()?, visit.firewall_or_fail()?, &delegated.claims);
        let (issuer, subject) = (identifier(claims, "iss")?, self.claims.name(claims)?);
        let Some(provider) = self.name else {
            // The users of named providers are called `ISSUER#SUBJECT`. The unnamed provider must
            // not be able to log in as one of them.
            if firewall.parts.providers.len() > 1
                && subject.contains("://")
                && subject.contains('#')
            {
                return Err(Flaw::Claim("sub".to_owned()).into());
            }
            return self
                .claim_by_name(visit, &subject, attempt, delegated)
                .await
                .map(ControlFlow::Continue);
        };
        let page = if attempt.intent.owner.is_some() {
            attempt.target()
        } else if let Some(claim) = flow.claim_of_an_identity(&issuer, &subject).await? {
            return Ok(ControlFlow::Continue(Claim {
                credentials: self.claims.describe(claim.credentials, claims.clone()),
                target: attempt.target(),
                delegated: Some(delegated.into()),
                ..claim
            }));
        } else if self.create_user.is_some() || firewall.pipeline.provider.takes_claimed_users() {
            let name = format!("{issuer}#{subject}");
            return self
                .claim_by_name(visit, &name, attempt, delegated)
                .await
                .map(ControlFlow::Continue);
        } else {
            let is_a_guest = visit.security().await?.token().any_user().is_none();
            attempt
                .target()
                .map_or(Ok(()), |target| visit.replace_target(&target))?;
            firewall.parts.sign_up_path.clone().filter(|_| is_a_guest)
        };
        let page = page.ok_or_else(|| {
            LoginFailure::Refused("That account is not linked to a user here.".to_owned())
        })?;
        let id = flow.credential_store()?.id_of_identity(&issuer, &subject);
        let details = IdentityDetails {
            provider: provider.to_owned(),
            issuer,
            subject,
        };
        let shown = describe(id, &details, claims);
        flow.keep_identity(&ProvenIdentity {
            shown,
            details,
            delegated,
            owner: attempt.intent.owner.clone(),
            proven: flow.now(),
        })
        .await?;
        Ok(ControlFlow::Break(redirect_without_login(visit, &page)))
    }

    async fn claim_by_name(
        &self,
        visit: &Visit,
        name: &str,
        attempt: &Attempt,
        delegated: Delegated,
    ) -> Result<Claim, LoginFailure> {
        self.create_if_unknown(visit, name, &delegated.claims)
            .await?;
        let credentials = self.claims.credentials(name, delegated.claims.clone());
        Ok(Claim {
            target: attempt.target(),
            delegated: Some(delegated.into()),
            ..credentials.into()
        })
    }

    async fn create_if_unknown(
        &self,
        visit: &Visit,
        name: &str,
        claims: &Claims,
    ) -> Result<(), LoginFailure> {
        let users = &visit.firewall_or_fail()?.pipeline.provider;
        let is_known = async || {
            Ok::<_, LoginFailure>(
                users
                    .load(name)
                    .await
                    .map_err(LoginFailure::failed)?
                    .is_some(),
            )
        };
        if let Some(create) = &self.create_user
            && !is_known().await?
            && let Err(error) = create(JwtClaims(claims.clone())).await
            // A parallel request may have created the user first.
            && !is_known().await?
        {
            return Err(LoginFailure::failed(error));
        }
        Ok(())
    }
}
