//! The programs that are built. All have one user, one authorizer and one use of serde_json.

#[derive(Clone, Copy)]
pub(crate) enum Item {
    /// A subject, a voter of three attributes, and a guarded function.
    Voter,
    /// The same rules, with the function calling one directly.
    Direct,
    /// A struct of two fields that goes to JSON and back.
    Serde,
}

fn rules(n: usize) -> String {
    format!(
        "impl Voter{n} {{
            fn can_view(&self, user: Option<&Account>, item: &Item{n}) -> bool {{ user.is_some() || item.owner == {n} }}
            fn can_edit(&self, user: &Account, item: &Item{n}) -> bool {{ user.id == item.owner + {n} }}
            fn can_delete(&self, user: &Account, item: &Item{n}) -> bool {{ user.id == item.owner && !item.is_locked }}
        }}"
    )
}

impl Item {
    fn source(self, n: usize) -> String {
        let (fields, rules) = ("{ owner: usize, is_locked: bool }", rules(n));
        let signature = format!(
            "fn use{n}(security: &Security, item: &mut Item{n}) -> Result<(), AccessDenied>"
        );
        match self {
            Self::Voter => format!(
                r#"#[derive(Subject)] struct Item{n} {fields}
                #[voter(attrs = ["VIEW", "EDIT", "DELETE"], subject = Item{n})] struct Voter{n};
                {rules}
                #[is_granted("EDIT", subject = item)] #[inline(never)]
                {signature} {{ item.owner += 1; Ok(()) }}"#
            ),
            Self::Direct => format!(
                r#"struct Item{n} {fields}
                struct Voter{n};
                {rules}
                #[inline(never)]
                {signature} {{
                    if !security.user().is_some_and(|user| Voter{n}.can_edit(user, item)) {{
                        return security.deny_unless_granted("ROLE_ADMIN", &());
                    }}
                    item.owner += 1;
                    Ok(())
                }}"#
            ),
            Self::Serde => format!(
                "#[derive(serde::Serialize, serde::Deserialize)] struct Item{n} {fields}
                #[inline(never)]
                fn use{n}(_: &Security, item: &mut Item{n}) -> serde_json::Result<Item{n}> {{
                    serde_json::from_str(&serde_json::to_string(item)?)
                }}"
            ),
        }
    }

    /// `edit` changes one line of one function.
    pub(crate) fn program(self, count: usize, edit: usize) -> String {
        let each =
            |write: &dyn Fn(usize) -> String| Vec::from_iter((0..count).map(write)).join("\n");
        let items = each(&|n| self.source(n));
        let calls = each(&|n| {
            format!("drop(use{n}(&security, &mut Item{n} {{ owner: id, is_locked: false }}));")
        });
        format!(
            r#"#![allow(dead_code)]
            use assize::prelude::*;
            #[derive(User, serde::Serialize, serde::Deserialize)] struct Account {{ #[user(identifier)] id: usize }}
            {items}
            fn own_id() -> usize {{ std::env::args().count() + {edit} }}
            fn main() {{
                let id = own_id();
                let account: Account = serde_json::from_str(&serde_json::to_string(&Account {{ id }}).unwrap()).unwrap();
                let security = Authorizer::builder().build().unwrap().security(Token::authenticated(account));
                drop(std::hint::black_box(security.deny_unless_granted("ROLE_USER", &())));
                {calls}
            }}"#
        )
    }
}
