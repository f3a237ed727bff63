use std::net::{IpAddr, SocketAddr};

use axum::extract::ConnectInfo;
use axum::http::{Request, Uri};
use clap::Args;

use super::check::{Check, warn};
use super::{Outcome, block_on};
use crate::authentication::MemoryUser;
use crate::authorization::Cause;
use crate::http::{Access, AccessRule, Channel, SecurityLayer};
use crate::identity::Token;

#[derive(Args, Debug)]
pub(super) struct Explain {
    #[command(flatten)]
    config: Check,
    /// Such as GET
    method: String,
    /// A path, or a URL if the host, port or scheme matters
    url: String,
    /// A role of the user, who is fully logged in; without any, a guest asks
    #[arg(long)]
    role: Vec<String>,
    /// The client's address
    #[arg(long, default_value = "192.0.2.1")]
    ip: IpAddr,
}

impl Explain {
    pub(super) fn run(self) -> Outcome {
        let uri: Uri = self
            .url
            .parse()
            .map_err(|error| format!("the URL is not a percent-encoded path or URL: {error}"))?;
        let is_https = uri.scheme_str() == Some("https");
        let config = self.config.load()?;
        warn(config.remarks());
        let layer = config.dry_run(is_https)?;
        let host = uri
            .authority()
            .map_or("localhost", |authority| authority.as_str())
            .to_owned();
        let request = Request::builder()
            .method(&*self.method.to_uppercase())
            .uri(uri)
            .header("host", host);
        let request = request
            .extension(ConnectInfo(SocketAddr::new(self.ip, 0)))
            .body(())?;

        let guest = layer.authorizer().security(Token::anonymous());
        let is_outside = block_on(layer.access(&guest, &request))?
            .is_ok_and(|access| access.firewall().is_none());
        let token = if self.role.is_empty() || is_outside {
            Token::anonymous()
        } else {
            Token::authenticated(MemoryUser::new("user").with_roles(&self.role))
        };
        let access = match block_on(layer.access(&layer.authorizer().security(token), &request))? {
            Ok(access) => access,
            Err(failure) if failure.is_outage() => {
                return Ok("verdict:  refused, because a pattern gave up\n".to_owned());
            }
            Err(failure) => return Ok(format!("verdict:  refused with 400. {failure}\n")),
        };
        let rule = access.rule().and_then(|index| layer.rules().nth(index));
        let verdict = match rule.and_then(|rule| rule.requires_channel) {
            Some(channel) if (channel == Channel::Https) != is_https => format!(
                "redirected to {channel}; there, {}",
                self.verdict(&layer, &access, rule)
            ),
            _ if let Some(login) = handler_of(&layer, request) => {
                format!("handled by {login}, before any rule")
            }
            _ => self.verdict(&layer, &access, rule).to_owned(),
        };
        let has_matcher = config
            .names_to_bind()
            .any(|name| name.starts_with("request_matcher "));
        Ok(format!(
            "firewall: {}\nrule:     {}\nverdict:  {verdict}\n{}{}",
            access.firewall().unwrap_or("none"),
            rule.map_or("none".to_owned(), |rule| rule.describe(
                layer.authorizer().0.counting.built_in() == Some(crate::Strategy::Unanimous)
            )),
            if is_outside && !self.role.is_empty() {
                "note:     no firewall takes this request, so nobody is logged in and the roles do not count\n"
            } else {
                ""
            },
            if has_matcher {
                "note:     this depends on the application's request matchers, which were taken to match\n"
            } else {
                ""
            },
        ))
    }

    fn verdict(
        &self,
        layer: &SecurityLayer,
        access: &Access,
        rule: Option<&AccessRule>,
    ) -> &'static str {
        let guest = layer.authorizer().security(Token::anonymous());
        let is_the_applications = |attribute| guest.decide(attribute, &()).votes().is_empty();
        if rule.is_some_and(|rule| rule.attributes().any(is_the_applications))
            || access
                .refusal()
                .is_some_and(|denied| denied.cause() != Cause::Denied)
        {
            "depends on the application's voters"
        } else if rule
            .and_then(|rule| rule.allow_if.as_ref())
            .is_some_and(|text| text.contains("user.") || text.contains("headers"))
        {
            "depends on the user's fields or the headers"
        } else if access.is_granted() {
            "granted"
        } else if self.role.is_empty() && access.firewall().is_some() {
            "denied; the guest is asked to log in"
        } else {
            "denied"
        }
    }
}

/// A JSON login takes only a JSON body.
fn handler_of(layer: &SecurityLayer, mut request: Request<()>) -> Option<&'static str> {
    layer.0.handler_of(&request).or_else(|| {
        request
            .headers_mut()
            .insert("content-type", "application/json".try_into().ok()?);
        layer.0.handler_of(&request)
    })
}
