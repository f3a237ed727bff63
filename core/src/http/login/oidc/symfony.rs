//! The tokens of Symfony's LexikJWTAuthenticationBundle.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::{Algorithm, AlgorithmFamily, EncodingKey};
use ring::signature::{self, RsaEncoding, RsaKeyPair};
use rustls::pki_types::PrivateKeyDer;
use rustls::pki_types::pem::PemObject;
use serde_json::{Value, json};

use super::RefreshTokens;
use crate::BoxError;
use crate::authentication::signing::{digest, is_same, random};
use crate::authentication::{ClaimKind, Clock, Credentials, LoginFailure};
use crate::authorization::{BuildError, Security};
use crate::http::OidcUser;
use crate::http::claims::{Flaw, identifier, texts};
use crate::http::firewall::{FamilyOfToken, Handler, Refreshed, is_claimed};
use crate::http::login::token::jwt::policy::{Policy, policy_setters};
use crate::http::login::token::jwt::purpose::Purpose;
use crate::http::{AccessToken, AccessTokenHandler, JwtAlgorithm, JwtClaims, JwtKeys, Visit};
use crate::identity::User;

/// The claim that holds the user's identifier in issued tokens. The login name is not enough,
/// because it may pass to another user.
const IDENTIFIER_CLAIM: &str = "assize_id";
/// `{salt}.{digest}` of the user's password stamp, so that the token ends with the password.
const PASSWORD_CLAIM: &str = "assize_stamp";
/// `[firewall, id]` of the family of refresh tokens that the token came from, and ends with.
const FAMILY_CLAIM: &str = "assize_family";

fn password_claim(salt: &str, user: &dyn User) -> Option<String> {
    let digest = digest(&[
        "assize jwt stamp v1",
        salt,
        &user.identifier(),
        &user.login_stamp()?,
    ]);
    Some(format!("{salt}.{digest}"))
}

enum SigningKey {
    /// RSA signs with ring, because the `rsa` crate, which jsonwebtoken uses, has an open advisory
    /// about timing leaks in signing.
    Rsa(Box<RsaKeyPair>, &'static dyn RsaEncoding),
    Other(EncodingKey),
}

/// Issues your own JWTs, and accepts them.
///
/// A token lasts an hour, names the user in `username`, and has no `iss` or `aud`, like those of
/// Symfony's LexikJWTAuthenticationBundle. So the keys must sign nothing else, unless you set an
/// [`audience`](Self::audience).
///
/// Needs feature `oidc`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::authentication::MemoryUser;
/// use assize::http::{Firewall, JwtAlgorithm::HS256, JwtKeys, JwtLogin};
///
/// # let secret = [7; 32];
/// let login = JwtLogin::new(JwtKeys::secret(HS256, secret)?).signing_key(HS256, secret)?;
/// let jwt = login.issue(&MemoryUser::new("reader"), "reader")?;
///
/// let api = Firewall::new("api").stateless(true).jwt(login);
/// let mut browser = Browser::new(builder.firewall(api).build()?);
/// browser.set_header("authorization", &format!("Bearer {jwt}"));
/// assert_eq!(browser.user().await, "reader");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// Give it to [`Firewall::jwt`](crate::http::Firewall::jwt) to accept them, and to
/// [`JsonLogin::issue_jwt`](crate::http::JsonLogin::issue_jwt) to issue them.
#[derive(Clone)]
#[must_use]
pub struct JwtLogin {
    keys: Arc<JwtKeys>,
    signer: Option<(Algorithm, Arc<SigningKey>)>,
    user_id_claim: String,
    token_ttl: Duration,
    policy: Policy,
    clock: Clock,
    pub(super) refresh_tokens: Option<RefreshTokens>,
}

impl JwtLogin {
    /// Accepts the tokens that these keys verify, such as Symfony's `config/jwt/public.pem`.
    pub fn new(keys: JwtKeys) -> Self {
        Self {
            keys: keys.into(),
            signer: None,
            user_id_claim: "username".to_owned(),
            token_ttl: Duration::from_secs(3600),
            policy: Policy::new(Purpose::Access),
            clock: Clock::default(),
            refresh_tokens: None,
        }
    }

    /// The private key as PEM text, or the secret for an `HS` algorithm. It must fit one of the keys.
    /// `openssl pkey -in private.pem` takes off a passphrase.
    pub fn signing_key(
        mut self,
        algorithm: JwtAlgorithm,
        key: impl AsRef<[u8]>,
    ) -> Result<Self, BuildError> {
        let problem =
            |fault: &dyn fmt::Display| BuildError::new([format!("JWT signing key: {fault}")]);
        let key = read_key(algorithm.inner(), key.as_ref()).map_err(|fault| problem(&fault))?;
        self.signer = Some((algorithm.inner(), key.into()));
        let sample = self.sign(&json!({})).map_err(|fault| problem(&fault))?;
        self.keys
            .verify(&sample)
            .map_err(|_| problem(&"it does not fit the public key"))?;
        Ok(self)
    }

    setters! {
        /// The claim that holds the login name.
        user_id_claim: String,
        /// How long an issued token lasts.
        token_ttl: Duration,
        /// The clock, for tests.
        clock: Clock,
    }

    policy_setters!(allowed_time_drift, accept_id_tokens);

    /// Names your API in the claim `aud` of each issued token, and refuses tokens that do not name
    /// it. With an audience each, several services can share one key.
    pub fn audience(mut self, audience: impl Into<String>) -> Self {
        self.policy.audiences = Some(vec![audience.into()]);
        self
    }

    /// Makes [`JsonLogin::issue_jwt`](crate::http::JsonLogin::issue_jwt) hand out a refresh token
    /// beside each access token.
    pub fn refresh_tokens(mut self, refresh_tokens: RefreshTokens) -> Self {
        self.refresh_tokens = Some(refresh_tokens);
        self
    }

    /// Another name for [`allowed_time_drift`](Self::allowed_time_drift).
    pub fn clock_skew(self, clock_skew: Duration) -> Self {
        self.allowed_time_drift(clock_skew)
    }

    /// A token for a user whom **you have already proven**, and who logs in as `name`. It ends
    /// when their password changes, wherever the provider of users knows that password.
    pub fn issue(&self, user: &dyn User, name: &str) -> Result<String, LoginFailure> {
        self.issue_in(None, user, name)
    }

    fn issue_in(
        &self,
        family: Option<&Refreshed>,
        user: &dyn User,
        name: &str,
    ) -> Result<String, LoginFailure> {
        let ttl = family.map_or(self.token_ttl, |it| it.time_left.min(self.token_ttl));
        let mut claims = json!({
            "iat": self.clock.seconds(),
            "exp": self.clock.seconds_after(ttl),
            "roles": user.roles(),
            &self.user_id_claim: name,
            IDENTIFIER_CLAIM: user.identifier(),
        });
        let audience = self.policy.audiences.iter().flatten().next();
        let stamp = password_claim(&random::<9>()?, user);
        let optional = [
            ("aud", audience.map(|audience| json!(audience))),
            (PASSWORD_CLAIM, stamp.map(Value::String)),
            (FAMILY_CLAIM, family.map(|it| json!([it.firewall, it.id]))),
        ];
        if let Some(claims) = claims.as_object_mut() {
            let given = optional.into_iter();
            claims.extend(given.filter_map(|(name, value)| Some((name.to_owned(), value?))));
        }
        self.sign(&claims)
            .map_err(|error| LoginFailure::miswired(error.to_string()))
    }

    /// The JSON response to a login or a refresh, with the new tokens.
    pub(super) fn answer(
        &self,
        family: Option<Refreshed>,
        user: &dyn User,
        name: &str,
    ) -> Result<Response, LoginFailure> {
        let token = self.issue_in(family.as_ref(), user, name)?;
        let body = match family {
            Some(family) => json!({ "token": token, "refresh_token": family.token }),
            None => json!({ "token": token }),
        };
        let headers = [
            (CONTENT_TYPE, "application/json"),
            (CACHE_CONTROL, "no-store"),
        ];
        Ok((headers, body.to_string()).into_response())
    }

    fn sign(&self, claims: &Value) -> Result<String, BoxError> {
        let (algorithm, key) = self
            .signer
            .as_ref()
            .ok_or("the `JwtLogin` has no `signing_key`")?;
        let header = jsonwebtoken::Header::new(*algorithm);
        let (pair, padding) = match &**key {
            SigningKey::Other(key) => return Ok(jsonwebtoken::encode(&header, claims, key)?),
            SigningKey::Rsa(pair, padding) => (pair, *padding),
        };
        let parts = [serde_json::to_vec(&header)?, serde_json::to_vec(claims)?];
        let message = parts
            .map(|part| BASE64_URL_SAFE_NO_PAD.encode(part))
            .join(".");
        let mut signature = vec![0; pair.public().modulus_len()];
        pair.sign(
            padding,
            &ring::rand::SystemRandom::new(),
            message.as_bytes(),
            &mut signature,
        )
        .map_err(|_| "the token could not be signed")?;
        Ok(format!(
            "{message}.{}",
            BASE64_URL_SAFE_NO_PAD.encode(signature)
        ))
    }

    pub(crate) fn can_issue(&self) -> bool {
        self.signer.is_some()
    }

    pub(crate) fn into_access_token(self) -> AccessToken {
        AccessToken::new(Verifier(self)).named("jwt")
    }

    /// Answers a refused login with the JSON that LexikJWTAuthenticationBundle sends.
    #[cfg(feature = "yaml")]
    pub(crate) fn failure_handler() -> Handler<LoginFailure> {
        Handler::new(async |_, failure: LoginFailure| {
            let message = failure.to_string();
            let mut response = failure.into_response();
            let body = json!({ "code": response.status().as_u16(), "message": message });
            *response.body_mut() = body.to_string().into();
            let json = axum::http::HeaderValue::from_static("application/json");
            response.headers_mut().insert(CONTENT_TYPE, json);
            response
        })
    }

    pub(crate) fn into_success_handler(self) -> Handler<Security> {
        let jwt = Arc::new(self);
        Handler::new(move |visit: Visit, security: Security| {
            let jwt = jwt.clone();
            async move { jwt.answer_a_login(&visit, &security).await }
        })
    }

    async fn answer_a_login(
        &self,
        visit: &Visit,
        security: &Security,
    ) -> Result<Response, LoginFailure> {
        let user = security.token().any_user();
        let user = user.ok_or(LoginFailure::BadCredentials)?;
        let identifier = user.identifier();
        let typed = match visit.origin() {
            crate::http::firewall::Origin::Login { name, .. } => name,
            _ => None,
        };
        let name = typed.filter(|typed| typed.to_lowercase() != identifier.to_lowercase());
        let name = name.unwrap_or(identifier);
        let family = match self.refresh_tokens {
            Some(_) => Some(visit.flow()?.begin_family(user, &name).await?),
            None => None,
        };
        self.answer(family, user, &name)
    }
}

fn read_key(algorithm: Algorithm, key: &[u8]) -> Result<SigningKey, BoxError> {
    let unreadable =
        |_| "this is no private key as PEM text without a passphrase; `openssl pkey` takes one off";
    let padding: &'static dyn RsaEncoding = match (algorithm, algorithm.family()) {
        (Algorithm::RS256, _) => &signature::RSA_PKCS1_SHA256,
        (Algorithm::RS384, _) => &signature::RSA_PKCS1_SHA384,
        (Algorithm::RS512, _) => &signature::RSA_PKCS1_SHA512,
        (Algorithm::PS256, _) => &signature::RSA_PSS_SHA256,
        (Algorithm::PS384, _) => &signature::RSA_PSS_SHA384,
        (Algorithm::PS512, _) => &signature::RSA_PSS_SHA512,
        (_, AlgorithmFamily::Ec) => {
            return Ok(SigningKey::Other(
                EncodingKey::from_ec_pem(key)
                    .map_err(drop)
                    .map_err(unreadable)?,
            ));
        }
        (_, AlgorithmFamily::Ed) => {
            return Ok(SigningKey::Other(
                EncodingKey::from_ed_pem(key)
                    .map_err(drop)
                    .map_err(unreadable)?,
            ));
        }
        _ => return Ok(SigningKey::Other(EncodingKey::from_secret(key)?)),
    };
    let pair = match PrivateKeyDer::from_pem_slice(key)
        .map_err(drop)
        .map_err(unreadable)?
    {
        PrivateKeyDer::Pkcs1(der) => RsaKeyPair::from_der(der.secret_pkcs1_der()),
        other => RsaKeyPair::from_pkcs8(other.secret_der()),
    };
    let pair = pair.map_err(|why| format!("this is no RSA key of 2048 to 4096 bits: {why}"))?;
    Ok(SigningKey::Rsa(pair.into(), padding))
}

struct Verifier(JwtLogin);

#[async_trait]
impl AccessTokenHandler for Verifier {
    async fn verify(&self, token: &str) -> Result<Credentials, LoginFailure> {
        let signed = self.0.keys.verify(token)?;
        self.0.policy.check(&signed, None, self.0.clock.seconds())?;
        let stamp = texts(signed.claims.get(PASSWORD_CLAIM))
            .next()
            .map(str::to_owned);
        let own = identifier(&signed.claims, IDENTIFIER_CLAIM).ok();
        let is_by_identifier = own.is_some();
        // Symfony's own tokens may hold any `aud`, but one that we have issued is meant for its audience.
        if is_by_identifier
            && signed.claims.contains_key("aud")
            && self.0.policy.audiences.is_none()
        {
            return Err(Flaw::Claim("aud".to_owned()).into());
        }
        let family = signed.claims.get(FAMILY_CLAIM);
        let family = family.map(<(String, String) as serde::Deserialize>::deserialize);
        let family = family.transpose().or(Err(LoginFailure::BadCredentials))?;
        let user = OidcUser {
            identifier: own
                .map_or_else(|| identifier(&signed.claims, &self.0.user_id_claim), Ok)?,
            roles: texts(signed.claims.get("roles"))
                .map(str::to_owned)
                .collect(),
            claims: JwtClaims(signed.claims),
        };
        let (claims, key) = (
            user.claims.clone(),
            if is_by_identifier {
                ClaimKind::Identifier
            } else {
                ClaimKind::Name
            },
        );
        // Symfony's tokens have no stamp, and a service that only verifies them has no passwords.
        let only_verifies = self.0.signer.is_none();
        let has_that_password = move |user: &dyn User| {
            stamp.as_deref().is_none_or(|stamp| {
                let knows_no_passwords = only_verifies || is_claimed(user);
                let salt = stamp.split('.').next().unwrap_or_default();
                password_claim(salt, user)
                    .map_or(knows_no_passwords, |todays| is_same(stamp, &todays))
            })
        };
        let family = family.map(|(firewall, id)| FamilyOfToken {
            firewall,
            identifier: user.identifier.clone(),
            id,
            may_be_foreign: only_verifies,
        });
        let credentials = Credentials::claimed(Arc::new(user), key)
            .with(claims)
            .only_if(has_that_password);
        Ok(family.into_iter().fold(credentials, Credentials::with))
    }
}

impl fmt::Debug for JwtLogin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JwtLogin")
            .field("keys", &self.keys)
            .finish_non_exhaustive()
    }
}
