//! What is known of a guard before it runs.

use std::fmt;

use crate::authorization::topic::Demand;
use crate::name::Quoted;
use crate::name::SubjectType;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Combine {
    All,
    Any,
}

/// The text of a guard's `expr`, and how to learn what it asks.
#[derive(Debug)]
#[doc(hidden)]
pub struct GuardExpression {
    pub text: &'static str,
    pub demands: fn(&str) -> Result<Vec<Demand>, String>,
}

#[cfg(feature = "expression")]
impl GuardExpression {
    /// What vetoes are asked about.
    pub(crate) const ATTRIBUTE: &str = "EXPRESSION";
}

/// One attribute of a guard.
#[derive(Debug)]
#[doc(hidden)]
pub enum Demanded {
    /// About a subject whose type is unknown.
    Literal(&'static str),
    Computed(fn() -> Demand),
}

impl Demanded {
    fn demand(&self) -> Demand {
        match self {
            Self::Literal(name) => Demand {
                attribute: (*name).to_owned(),
                subject: None,
            },
            Self::Computed(demand) => demand(),
        }
    }
}

/// One `#[is_granted]` on one function.
#[derive(Debug)]
#[doc(hidden)]
pub struct GuardSite {
    pub module: &'static str,
    pub function: &'static str,
    /// The name of a type inside the function, or of the extractor. Empty without feature `axum`.
    pub path: fn() -> &'static str,
    pub is_extractor: bool,
    /// Whether it asks for more than `attributes` lists, or asks a `Security` of its own making.
    pub is_opaque: bool,
    pub file: &'static str,
    pub line: u32,
    /// Leaves out constants reached through `Self` or a type parameter: a static cannot name them.
    pub attributes: &'static [Demanded],
    /// Set for a guard with `expr`, in place of `attributes`.
    pub expression: Option<GuardExpression>,
    pub combine: Combine,
    pub has_subject: bool,
    pub is_async: bool,
    /// Whether no `Security` is named, in the guard or by a parameter's type.
    pub may_be_ambient: bool,
    pub message: Option<&'static str>,
    pub status: Option<u16>,
}

impl GuardSite {
    /// What the guard asks. An error describes a mistake in its expression.
    pub(crate) fn demands(&self) -> Result<Vec<Demand>, String> {
        if let Some(GuardExpression { text, demands }) = &self.expression {
            return demands(text);
        }
        let mut demands: Vec<_> = self.attributes.iter().map(Demanded::demand).collect();
        if !self.has_subject {
            demands
                .iter_mut()
                .for_each(|demand| demand.subject = Some(SubjectType::of::<()>()));
        }
        Ok(demands)
    }

    fn requirement(&self) -> String {
        if let Some(expression) = &self.expression {
            return format!(
                "`{}`",
                expression
                    .text
                    .escape_debug()
                    .to_string()
                    .replace("\\'", "'")
            );
        }
        let demands = self.demands().unwrap_or_default();
        let names: Vec<_> = demands
            .iter()
            .map(|demand| Quoted(&demand.attribute).to_string())
            .collect();
        match self.combine {
            _ if names.is_empty() => "a permission".to_owned(),
            Combine::All => names.join(" and "),
            Combine::Any => names.join(" or "),
        }
    }

    pub(crate) fn write_denial(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.message {
            Some(message) => f.write_str(message),
            None => write!(f, "access denied: needs {}", self.requirement()),
        }
    }
}

impl fmt::Display for GuardSite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}::{} at {}:{}",
            self.module, self.function, self.file, self.line
        )
    }
}

#[derive(Debug)]
#[doc(hidden)]
pub struct LinkedGuard(pub &'static GuardSite);

inventory::collect!(LinkedGuard);

/// A guard as [`Authorizer::guards`](crate::Authorizer::guards) lists it. `Display` gives one line.
#[derive(Clone, Copy, Debug)]
pub struct GuardInfo {
    pub(crate) site: &'static GuardSite,
}

impl GuardInfo {
    pub(crate) fn linked() -> Vec<Self> {
        let mut guards: Vec<_> = inventory::iter()
            .map(|&LinkedGuard(site)| Self { site })
            .collect();
        guards.sort_by_key(|guard| (guard.file(), guard.line(), guard.function()));
        guards
    }

    pub(crate) fn any_may_be_ambient() -> bool {
        inventory::iter().any(|LinkedGuard(site)| site.may_be_ambient)
    }

    #[cfg(feature = "http")]
    pub(crate) fn needs_a_loaded_user(&self) -> bool {
        self.site.may_be_ambient && !self.site.is_async
    }

    /// The name of the guarded function.
    pub fn function(&self) -> &'static str {
        self.site.function
    }

    /// The path of its module.
    pub fn module(&self) -> &'static str {
        self.site.module
    }

    /// The file of the `#[is_granted]`.
    pub fn file(&self) -> &'static str {
        self.site.file
    }

    /// The line of the `#[is_granted]`.
    pub fn line(&self) -> u32 {
        self.site.line
    }

    /// The attributes that it asks for.
    pub fn attributes(&self) -> Vec<String> {
        self.site
            .demands()
            .unwrap_or_default()
            .into_iter()
            .map(|demand| demand.attribute)
            .collect()
    }
}

impl fmt::Display for GuardInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.site, self.site.requirement())
    }
}
