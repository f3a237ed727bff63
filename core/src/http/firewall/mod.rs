//! A built firewall, one request's visit to it, and the traits that a login plugs into.

mod administration;
mod authenticator;
mod built;
mod credentials;
mod flow;
mod forms;
mod handler;
mod info;
mod plugin;
mod refusal;
mod shared;
mod visit;

pub use authenticator::Authenticator;
pub(super) use built::{BuiltFirewall, EntryPoint, Likeness};
#[cfg(feature = "two-factor")]
pub(super) use flow::Given;
#[cfg(any(feature = "oidc", feature = "passkeys"))]
pub(super) use flow::PASSKEY;
pub(super) use flow::{Claim, Flow, Outcome, Remedy, Source};
#[cfg(feature = "oidc")]
pub(super) use flow::{FamilyOfToken, ProvenIdentity, Refreshed, is_claimed};
pub use flow::{NewIdentity, UserSession};
pub use forms::{FactorForm, FormAction, PasskeyForm, PasswordForm, ProviderInfo};
pub(crate) use handler::Handler;
pub use info::FirewallInfo;
pub(crate) use plugin::Login;
#[cfg(feature = "oidc")]
pub(super) use plugin::SingleSignOn;
pub(super) use plugin::{CodeForm, Endpoint, LayerDefaults, LogoutPolicy, Parts, Setup};
pub(super) use refusal::treat;
pub use shared::SecurityLayer;
pub(super) use shared::{Facts, Shared};
#[cfg(feature = "testing")]
pub(crate) use visit::Assumed;
#[cfg(any(feature = "oidc", feature = "profiler"))]
pub(super) use visit::Origin;
pub(super) use visit::Repeat;
pub use visit::{LastLogin, Visit};
