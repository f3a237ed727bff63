//! The workload on assize, asked in each of the ways that a program can.

use assize::AuthorizerBuilder;
use assize::prelude::*;
use harness::Contender;
use seq_macro::seq;

use crate::typed;
use crate::workload::{Account, Action, AnyDocument, Document, USERS, Workload, now};

seq!(N in 0..40 {
    #[voter(attrs = ["VIEW", "EDIT", "DELETE"], subject = Document<N>)]
    pub struct Voter~N;

    impl Voter~N {
        fn can_view(&self, user: &Account, document: &Document<N>) -> bool {
            !document.facts.private || document.facts.owner == user.id
        }

        fn can_edit(&self, user: &Account, document: &Document<N>) -> bool {
            document.facts.owner == user.id
        }

        fn can_delete(&self, user: &Account, document: &Document<N>, cx: &Context) -> bool {
            (document.facts.owner == user.id && !document.facts.private) || cx.has_role("ROLE_ADMIN")
        }
    }
});

seq!(N in 0..40 {
    impl Document<N> {
        #[is_granted(Voter~N::VIEW, subject = self)]
        fn view(&self, security: &Security) -> Result<(), AccessDenied> {
            Ok(())
        }

        #[is_granted(Voter~N::EDIT, subject = self)]
        fn edit(&self, security: &Security) -> Result<(), AccessDenied> {
            Ok(())
        }

        #[is_granted(Voter~N::DELETE, subject = self)]
        fn delete(&self, security: &Security) -> Result<(), AccessDenied> {
            Ok(())
        }
    }
});

seq!(N in 0..40 {
    impl Document<N> {
        #[is_granted("VIEW", subject = self)]
        fn view_by_name(&self, security: &Security) -> Result<(), AccessDenied> {
            Ok(())
        }

        #[is_granted("EDIT", subject = self)]
        fn edit_by_name(&self, security: &Security) -> Result<(), AccessDenied> {
            Ok(())
        }

        #[is_granted("DELETE", subject = self)]
        fn delete_by_name(&self, security: &Security) -> Result<(), AccessDenied> {
            Ok(())
        }
    }
});

/// Gives each of the 120 questions a call site of its own, with a literal attribute.
macro_rules! literal {
    ($check:expr, |$attribute:ident, $document:ident| $body:expr) => {
        typed!($check, |$document| match $check.action {
            Action::View => {
                let $attribute = "VIEW";
                $body
            }
            Action::Edit => {
                let $attribute = "EDIT";
                $body
            }
            Action::Delete => {
                let $attribute = "DELETE";
                $body
            }
        })
    };
}

pub struct Ours<'a> {
    workload: &'a Workload,
    pub users: [Security; USERS],
}

impl<'a> Ours<'a> {
    pub fn new(workload: &'a Workload, builder: AuthorizerBuilder) -> Self {
        let authorizer = builder.build().expect("the workload is soundly wired");
        let users = workload
            .users
            .clone()
            .map(|user| authorizer.security(Token::authenticated(user)));
        Self { workload, users }
    }

    pub fn literal(&self, name: &'static str) -> Contender<'_> {
        self.workload.contender(
            name,
            #[inline(always)]
            |check| {
                let security = &self.users[check.user];
                literal!(check, |attribute, document| security
                    .is_granted(attribute, document))
            },
        )
    }

    pub fn constant(&self, name: &'static str) -> Contender<'_> {
        self.workload.contender(
            name,
            #[inline(always)]
            |check| {
                let security = &self.users[check.user];
                seq!(N in 0..40 {
                    match &check.document {
                        #(AnyDocument::Type~N(document) => match check.action {
                            Action::View => security.is_granted(Voter~N::VIEW, document),
                            Action::Edit => security.is_granted(Voter~N::EDIT, document),
                            Action::Delete => security.is_granted(Voter~N::DELETE, document),
                        },)*
                    }
                })
            },
        )
    }

    pub fn guarded_by_constant(&self, name: &'static str) -> Contender<'_> {
        self.workload.contender(
            name,
            #[inline(always)]
            |check| {
                let security = &self.users[check.user];
                typed!(check, |document| match check.action {
                    Action::View => document.view(security).is_ok(),
                    Action::Edit => document.edit(security).is_ok(),
                    Action::Delete => document.delete(security).is_ok(),
                })
            },
        )
    }

    /// The token's clone and its drop are counted too.
    pub fn with_a_new_security(&self, name: &'static str) -> Contender<'_> {
        self.workload.contender(
            name,
            #[inline(always)]
            |check| {
                let earlier = &self.users[check.user];
                let security = earlier.authorizer().security(earlier.token().clone());
                literal!(check, |attribute, document| security
                    .is_granted(attribute, document))
            },
        )
    }

    pub fn run_time(&self, name: &'static str) -> Contender<'_> {
        self.workload.contender(
            name,
            #[inline(always)]
            |check| {
                let security = &self.users[check.user];
                typed!(check, |document| security
                    .is_granted(&check.attribute, document))
            },
        )
    }

    pub fn awaited(&self, name: &'static str) -> Contender<'_> {
        self.workload.contender(
            name,
            #[inline(always)]
            |check| {
                let security = &self.users[check.user];
                literal!(check, |attribute, document| now(
                    security.is_granted_async(attribute, document)
                ))
            },
        )
    }

    pub fn explained(&self, name: &'static str) -> Contender<'_> {
        self.workload.contender(
            name,
            #[inline(always)]
            |check| {
                let security = &self.users[check.user];
                let decision = typed!(check, |document| security
                    .decide(&check.attribute, document));
                std::hint::black_box(&decision).is_granted()
            },
        )
    }

    pub fn guarded(&self, name: &'static str) -> Contender<'_> {
        self.workload.contender(
            name,
            #[inline(always)]
            |check| {
                let security = &self.users[check.user];
                typed!(check, |document| match check.action {
                    Action::View => document.view_by_name(security).is_ok(),
                    Action::Edit => document.edit_by_name(security).is_ok(),
                    Action::Delete => document.delete_by_name(security).is_ok(),
                })
            },
        )
    }
}
