use assize::expression::Expression;
use assize::prelude::*;
use assize::{AuthorizerBuilder, Cause, Foreign, Rule, Strategy};
use assize_tests::{STRATEGIES, assert_contains, login};

trait Tenanted {
    fn tenant(&self) -> &str;
}

trait Unused {}

#[derive(Subject, serde::Serialize)]
#[subject(table = "invoices", is(Tenanted))]
struct Invoice {
    tenant: String,
}

impl Tenanted for Invoice {
    fn tenant(&self) -> &str {
        &self.tenant
    }
}

fn invoice(tenant: &str) -> Invoice {
    Invoice {
        tenant: tenant.to_owned(),
    }
}

#[derive(Subject)]
#[subject(is(Tenanted))]
struct Logo;

impl Tenanted for Logo {
    fn tenant(&self) -> &str {
        "acme"
    }
}

#[voter(attrs = ["PAY"], subject = Invoice, manual)]
struct InvoiceVoter;

impl InvoiceVoter {
    fn can_pay(&self, _: &dyn User) -> Rule<Invoice> {
        Invoice::TENANT.ne("")
    }
}

#[voter(any, veto, subject = dyn Tenanted, manual)]
struct SameTenant;

impl SameTenant {
    fn decide(&self, user: Option<&dyn User>, subject: &dyn Tenanted) -> bool {
        user.is_some_and(|user| user.identifier() == subject.tenant())
    }
}

#[voter(any, veto, subject = dyn Tenanted, manual)]
struct Suspended;

impl Suspended {
    fn decide(&self, _: Option<&dyn User>) -> bool {
        false
    }
}

#[voter(attrs = ["EXPORT"], subject = dyn Tenanted, manual)]
struct Exports;

impl Exports {
    async fn can_export(&self, _: &dyn User) -> bool {
        true
    }
}

#[voter(any, veto, subject = dyn Unused, manual)]
struct NeverAsked;

impl NeverAsked {
    fn decide(&self, _: Option<&dyn User>, _: &dyn Unused) -> bool {
        false
    }
}

fn acme(builder: AuthorizerBuilder) -> Security {
    builder
        .voter(InvoiceVoter)
        .build()
        .unwrap()
        .security(login("acme", &[]))
}

#[tokio::test]
async fn a_veto_on_a_trait_is_asked_about_every_marked_subject() {
    for strategy in STRATEGIES {
        let security = acme(
            Authorizer::manual()
                .strategy(strategy)
                .voter(SameTenant)
                .voter(Exports),
        );
        for (tenant, is_own) in [("acme", true), ("other", false)] {
            let invoice = invoice(tenant);
            assert_eq!(security.is_granted(InvoiceVoter::PAY, &invoice), is_own);
            assert_eq!(security.is_granted("PAY", &Foreign(&invoice)), is_own);
            assert_eq!(security.is_granted("IS_AUTHENTICATED", &invoice), is_own);
            assert_eq!(
                security.is_granted_async(Exports::EXPORT, &invoice).await,
                is_own
            );
            let permissions = security.permissions_async(&invoice).await.unwrap();
            assert_eq!(
                Vec::from_iter(permissions.iter()),
                [("EXPORT", is_own), ("PAY", is_own)]
            );
            let expression = Expression::parse("is_granted('PAY', object)").unwrap();
            assert_eq!(expression.evaluate(&security, &invoice).unwrap(), is_own);
        }
        assert!(security.is_granted_async("EXPORT", &Logo).await);
        assert_eq!(
            security.decide_async("EXPORT", &()).await.cause(),
            Some(Cause::NoVoter)
        );
    }
}

#[test]
fn a_veto_on_a_trait_is_part_of_a_condition_or_an_error() {
    let error = acme(Authorizer::manual().voter(SameTenant))
        .condition::<Invoice>("PAY")
        .unwrap_err();
    assert_contains(error, "voter SameTenant needs the subject");

    let security = acme(
        Authorizer::manual()
            .strategy(Strategy::Consensus)
            .voter(Suspended),
    );
    let query = sea_query::Query::select()
        .cond_where(security.condition::<Invoice>("PAY").unwrap())
        .take();
    assert!(
        query
            .to_string(sea_query::PostgresQueryBuilder)
            .ends_with("WHERE FALSE")
    );
}

#[test]
fn a_voter_on_a_trait_without_subjects_fails_the_build() {
    assert_contains(
        Authorizer::manual().voter(NeverAsked).build().unwrap_err(),
        "#[subject(is(...))]",
    );
}
