//! The voters of this program.

use std::path::PathBuf;
use std::sync::Arc;

use assize::AuthorizerBuilder;
use assize::prelude::*;
use assize_tests::{Account, Post, login};

#[voter(attrs = ["VIEW", "EDIT", "post.publish"], subject = Post)]
pub(crate) struct PostVoter;

impl PostVoter {
    fn can_view(&self, user: Option<&Account>, post: &Post) -> bool {
        !post.private || user.is_some_and(|user| user.name == post.author)
    }

    fn can_edit(&self, user: &Account, post: &Post, cx: &Context) -> Vote {
        Vote::from(user.name == post.author || cx.has_role(Role::Editor))
            .because("authors and editors only")
    }

    fn can_post_publish(&self, _: &Account, post: &Post, cx: &Context) -> bool {
        cx.is_granted(Self::EDIT, post) && cx.is_granted("IS_AUTHENTICATED_FULLY", &())
    }
}

#[derive(Attribute, Clone, Copy)]
#[attribute(prefix = "ROLE_")]
pub(crate) enum Role {
    Editor,
    SuperAdmin,
}

#[derive(Attribute)]
pub(crate) enum Action {
    Create,
    #[attribute(name = "data.export")]
    ExportData,
}

#[derive(User)]
pub(crate) struct Robot(
    #[user(identifier)] pub(crate) u64,
    #[user(roles)] pub(crate) Role,
);

#[derive(Voter)]
#[voter(attrs = [Action::Create, Action::ExportData])]
pub(crate) struct ActionVoter {
    #[voter(default)]
    pub(crate) is_read_only: bool,
}

impl ActionVoter {
    fn can_create(&self, _: &Account) -> bool {
        !self.is_read_only
    }

    fn can_export_data(&self, robot: &Robot) -> bool {
        robot.0 == 7
    }
}

#[voter(attrs = ["EDIT"], subject = Account)]
struct ProfileVoter;

impl ProfileVoter {
    fn can_edit(&self, user: &Account, other: &Account, cx: &Context) -> bool {
        user.name == other.name || cx.has_role("ROLE_SUPER_ADMIN")
    }
}

#[voter(attrs = ["VIEW"], subject = PathBuf)]
struct FileVoter;

impl FileVoter {
    fn can_view(&self, user: &dyn User, path: &PathBuf) -> bool {
        *path == PathBuf::from("/home").join(user.identifier())
    }
}

pub(crate) struct Billing;

impl Billing {
    async fn plan_of(&self, name: &str) -> Option<&'static str> {
        tokio::task::yield_now().await;
        (name == "subscriber").then_some("SUBSCRIPTION_GOLD")
    }
}

#[voter(prefix = "SUBSCRIPTION_", priority = 5)]
struct SubscriptionVoter {
    billing: Arc<Billing>,
    #[cfg(any())]
    compiled_out: Nonexistent,
}

impl SubscriptionVoter {
    async fn decide(&self, user: &Account, attribute: &str, cx: &Context<'_>) -> bool {
        self.billing.plan_of(&user.name).await == Some(attribute)
            && cx.is_granted_async("IS_AUTHENTICATED", &()).await
    }
}

pub(crate) struct Banned;

#[voter(any, veto, priority = -100)]
pub(crate) struct BanVoter;

impl BanVoter {
    fn decide(&self, _: Option<&dyn User>, _: &str, cx: &Context) -> bool {
        cx.get::<Banned>().is_none()
    }
}

#[voter(any, priority = 100)]
pub(crate) struct RootVoter;

impl RootVoter {
    fn decide(&self, user: Option<&Account>) -> Vote {
        if user.is_some_and(|user| user.name == "root") {
            Vote::grant()
        } else {
            Vote::abstain()
        }
    }
}

pub(crate) fn builder() -> AuthorizerBuilder {
    Authorizer::builder()
        .provide(Arc::new(Billing))
        .role_hierarchy([(Role::SuperAdmin, [Role::Editor])])
}

pub(crate) fn with(token: Token) -> Security {
    builder().build().unwrap().security(token)
}

pub(crate) fn user(name: &str) -> Security {
    with(login(name, &[]))
}
