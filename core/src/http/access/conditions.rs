//! What a request must be like for a firewall or a rule to apply.

use std::fmt;
use std::sync::Arc;

use axum::http::Method;

use super::pattern::Pattern;
use crate::authentication::LoginFailure;
use crate::http::RequestInfo;
use crate::http::request::Networks;
use crate::name::Quoted;

type Test = Arc<dyn Fn(&RequestInfo) -> bool + Send + Sync>;

/// The conditions of a firewall or a rule as they were configured. `Matcher` compiles them.
#[derive(Clone, Default)]
pub(crate) struct Conditions {
    pub(crate) path: Option<String>,
    pub(crate) host: Option<String>,
    pub(crate) port: Option<u16>,
    pub(crate) methods: Vec<String>,
    pub(crate) ips: Vec<String>,
    pub(crate) test: Option<Test>,
    /// An option that was given an empty list, perhaps from an unset variable.
    pub(crate) left_empty: Option<&'static str>,
}

impl Conditions {
    pub(crate) fn list(
        &mut self,
        option: &'static str,
        items: impl Iterator<Item = String>,
    ) -> Vec<String> {
        let items = Vec::from_iter(items);
        if items.is_empty() {
            self.left_empty = Some(option);
        }
        items
    }

    pub(crate) fn add_methods(&mut self, methods: impl IntoIterator<Item: AsRef<str>>) {
        let methods = self.list(
            "methods",
            methods.into_iter().map(|method| method.as_ref().to_owned()),
        );
        self.methods.extend(methods);
    }

    pub(super) fn valid_methods(&self) -> Vec<Method> {
        let parsed = self.methods.iter().map(|name| parse_method(name));
        parsed.flatten().collect()
    }
}

fn parse_method(name: &str) -> Result<Method, String> {
    match name.to_uppercase().parse() {
        // `|` is legal in a method, but is sure to be meant as "or".
        Ok(method) if !name.contains('|') => Ok(method),
        _ => Err(format!("{} is not an HTTP method", Quoted(name))),
    }
}

impl fmt::Display for Conditions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |items: &[String]| (!items.is_empty()).then(|| items.join(","));
        let parts = [
            list(&self.methods).map(|methods| methods.to_uppercase()),
            self.path.as_ref().map(|path| format!("path {path}")),
            self.host.as_ref().map(|host| format!("host {host}")),
            self.port.map(|port| format!("port {port}")),
            list(&self.ips).map(|ips| format!("from {ips}")),
            self.test.as_ref().map(|_| "a custom matcher".to_owned()),
        ];
        match Vec::from_iter(parts.into_iter().flatten()).as_slice() {
            [] => f.write_str("every request"),
            parts => f.write_str(&parts.join(" ")),
        }
    }
}

pub(crate) struct Matcher {
    path: Option<Pattern>,
    host: Option<Pattern>,
    port: Option<u16>,
    methods: Vec<Method>,
    ips: Networks,
    test: Option<Test>,
}

impl Matcher {
    pub(crate) fn new(conditions: &Conditions) -> Result<Self, String> {
        if let Some(option) = conditions.left_empty {
            return Err(format!(
                "`{option}` is empty, which would set no limit; leave it out if that is meant"
            ));
        }
        let mut methods = conditions
            .methods
            .iter()
            .map(|name| parse_method(name))
            .collect::<Result<Vec<Method>, _>>()?;
        // Routers answer HEAD with the GET handler.
        if methods.contains(&Method::GET) {
            methods.push(Method::HEAD);
        }
        Ok(Self {
            path: conditions
                .path
                .as_ref()
                .map(|text| Pattern::new(text, false))
                .transpose()?,
            host: conditions
                .host
                .as_ref()
                .map(|text| Pattern::new(text, true))
                .transpose()?,
            port: conditions.port,
            methods,
            ips: Networks::parse(&conditions.ips)?,
            test: conditions.test.clone(),
        })
    }

    #[cfg(feature = "axum")]
    pub(crate) fn path_pattern(&self) -> Option<&str> {
        Some(match self.path.as_ref()? {
            Pattern::Linear(regex) => regex.as_str(),
            Pattern::Backtracking { regex, .. } => regex.as_str(),
        })
    }

    #[cfg(feature = "axum")]
    pub(crate) fn takes_every_method(&self) -> bool {
        self.methods.is_empty()
    }

    pub(crate) fn linear_path(&self) -> Option<&str> {
        match &self.path {
            Some(Pattern::Linear(regex)) => Some(regex.as_str()),
            _ => None,
        }
    }

    pub(crate) fn fits_path(&self, path: &str) -> Result<bool, LoginFailure> {
        self.path
            .as_ref()
            .map_or(Ok(true), |pattern| pattern.matches(path))
    }

    pub(crate) fn fits_method(&self, method: &Method) -> bool {
        self.methods.is_empty() || self.methods.contains(method)
    }

    pub(super) fn names_connect(&self) -> bool {
        self.methods.contains(&Method::CONNECT)
    }

    pub(crate) fn fits_route(&self, method: &Method, path: &str) -> Result<bool, LoginFailure> {
        Ok(self.fits_method(method) && self.fits_path(path)?)
    }

    /// Whether more than the method and the path matter.
    pub(crate) fn depends_on_the_client(&self) -> bool {
        self.host.is_some() || self.port.is_some() || !self.ips.is_empty() || self.test.is_some()
    }

    pub(crate) fn matches(&self, request: &RequestInfo) -> Result<bool, LoginFailure> {
        Ok(self.fits_path(request.path())? && self.fits_all_but_path(request)?)
    }

    pub(super) fn fits_all_but_path(&self, request: &RequestInfo) -> Result<bool, LoginFailure> {
        let is_named_as_sent = request.is_connect() && self.names_connect();
        if !(self.fits_method(request.method()) || is_named_as_sent)
            || self.port.is_some_and(|port| port != request.port())
            || self.test.as_ref().is_some_and(|test| !test(request))
        {
            return Ok(false);
        }
        if let Some(pattern) = &self.host
            && !pattern.matches(
                request
                    .host()
                    .ok_or_else(|| LoginFailure::malformed("The Host header is missing."))?,
            )?
        {
            return Ok(false);
        }
        match request.client_ip() {
            _ if self.ips.is_empty() => Ok(true),
            Some(address) => Ok(self.ips.contain(address)),
            // Skipping the rule could grant a request that it would refuse.
            None if request.peer().is_some() => Err(LoginFailure::malformed(
                "The proxy did not tell the client's address, which an access rule needs.",
            )),
            None => Err(LoginFailure::miswired(
                "an access rule needs the client's address; serve the application with \
                 `into_make_service_with_connect_info::<SocketAddr>()`",
            )),
        }
    }
}
