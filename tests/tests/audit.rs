//! This program is wired wrongly on purpose: `build()` must report all of it at once.
#![expect(dead_code, reason = "the guards are audited, never called")]

use assize::prelude::*;
use assize::{AuthorizerBuilder, Support};
use assize_tests::scripted::{Answer, Calls};
use assize_tests::{Account, Post, assert_contains};

type Guarded = Result<(), AccessDenied>;

#[derive(Clone)]
struct Database;

#[voter(attrs = ["EDIT", "SYNC"], subject = Post)]
struct PostVoter {
    database: Database,
    limit: u8,
}

impl PostVoter {
    fn can_edit(&self, _: &Account) -> bool {
        true
    }

    async fn can_sync(&self, _: &Account) -> bool {
        true
    }
}

/// Makes `SYNC` synchronous for one subject type, so that only the constant is surely async.
#[voter(attrs = ["SYNC"], subject = Account, manual)]
struct AccountVoter;

impl AccountVoter {
    fn can_sync(&self, _: &Account) -> bool {
        true
    }
}

#[voter(prefix = "PLAN_")]
struct PlanVoter;

impl PlanVoter {
    async fn decide(&self, _: &Account, _: &str) -> bool {
        true
    }
}

const MISSPELT_LINE: u32 = line!() + 1;
#[is_granted("EIDT", subject = post)]
fn misspelt(post: &Post) -> Guarded {
    Ok(())
}

#[is_granted(any("IS_AUTHENTICATED", "PLNA_GOLD"))]
fn misspelt_prefix() -> Guarded {
    Ok(())
}

#[is_granted("EDIT")]
fn forgot_the_subject() -> Guarded {
    Ok(())
}

#[is_granted("PLAN_GOLD")]
fn not_async() -> Guarded {
    Ok(())
}

#[is_granted(PostVoter::SYNC, subject = post)]
fn constant_not_async(post: &Post) -> Guarded {
    Ok(())
}

#[is_granted("ROLE_AMDIN")]
fn misspelt_role() -> Guarded {
    Ok(())
}

#[is_granted(all("EDIT", "SYNC", "ROLE_USER", "ROLE_EDITOR", "ROLE_PREVIOUS_ADMIN"), subject = post)]
fn sound(post: &Post) -> Guarded {
    Ok(())
}

fn builder() -> AuthorizerBuilder {
    Authorizer::builder()
        .role_hierarchy([("ROLE_ADMIN", ["ROLE_EDITOR"])])
        .known_roles(["ROLE_USER"])
}

fn problems(builder: AuthorizerBuilder, about: &str) -> Vec<String> {
    let error = builder.build().unwrap_err();
    error
        .problems()
        .filter(|problem| problem.contains(about))
        .map(str::to_owned)
        .collect()
}

#[track_caller]
fn problem(builder: AuthorizerBuilder, about: &str) -> String {
    let [problem] = problems(builder, about).try_into().unwrap();
    problem
}

#[test]
fn one_error_lists_every_problem_and_no_other() {
    assert_contains(builder().build().unwrap_err(), "has 13 problems");
    assert_eq!(problems(builder(), "::sound "), [""; 0]);
}

#[test]
fn a_field_that_nobody_provided() {
    assert_contains(
        problem(builder(), "`database`"),
        "voter audit::PostVoter needs a `audit::Database`",
    );
    assert_contains(
        problem(builder().provide(Database), "PostVoter needs"),
        "`u8` for its field `limit`",
    );
}

#[test]
fn a_type_provided_twice() {
    assert_contains(
        problem(builder().provide(1_u8).provide(2_u8), "u8"),
        "provided twice",
    );
}

#[test]
fn a_manual_voter_that_was_not_given() {
    assert_contains(
        problem(builder(), "AccountVoter"),
        "is `manual`; pass an instance to `.voter(...)`",
    );
    assert_eq!(
        problems(builder().voter(AccountVoter), "AccountVoter"),
        [""; 0]
    );
}

#[test]
fn a_required_voter_that_is_absent() {
    assert_eq!(
        problems(builder().require::<PlanVoter>(), "required"),
        [""; 0]
    );
    for builder in [Authorizer::manual(), builder().without::<PlanVoter>()] {
        assert_contains(
            problem(builder.require::<PlanVoter>(), "required"),
            "audit::PlanVoter is required but absent",
        );
    }
}

#[test]
fn a_guard_that_no_voter_handles() {
    let expected = format!(
        "guard on audit::misspelt at {}:{MISSPELT_LINE}: no voter handles \"EIDT\"; did you mean \"EDIT\"?",
        file!(),
    );
    assert_eq!(problem(builder(), "EIDT"), expected);
    assert_contains(
        problem(builder(), "PLNA_GOLD"),
        "did you mean the prefix \"PLAN_\"?",
    );
    assert_contains(
        problem(builder(), "forgot_the_subject"),
        "without a subject; it has voters for assize_tests::Post",
    );
}

#[test]
fn any_and_veto_voters_cover_nothing() {
    let with = |support| builder().voter(Calls::default().voter("Extra", support, Answer::Grant));
    assert_eq!(problems(with(Support::any()), "EIDT").len(), 1);
    assert_eq!(
        problems(with(Support::attributes(["EIDT"]).veto()), "EIDT").len(),
        1
    );
    assert_eq!(
        problems(with(Support::attributes(["EIDT"])), "EIDT").len(),
        0
    );
}

#[test]
fn a_plain_function_that_surely_needs_an_async_voter() {
    assert_contains(
        problem(builder(), "::not_async"),
        "needs the async voter PlanVoter; make the function an `async fn`",
    );
    assert_contains(
        problem(builder(), "::constant_not_async"),
        "needs the async voter PostVoter",
    );
    assert_contains(
        problem(builder().without::<AccountVoter>(), "::sound "),
        "\"SYNC\" needs the async voter PostVoter",
    );
}

#[test]
fn a_misspelt_role() {
    assert_contains(
        problem(builder(), "ROLE_AMDIN"),
        "is not a known role; did you mean \"ROLE_ADMIN\"?",
    );
    assert_eq!(problems(Authorizer::builder(), "ROLE_AMDIN"), [""; 0]);
}

#[test]
fn an_attribute_listed_twice() {
    let voter = Calls::default().voter("Twice", Support::attributes(["A", "A"]), Answer::Grant);
    assert_eq!(
        problem(Authorizer::manual().voter(voter), "Twice"),
        "voter Twice lists \"A\" twice"
    );
}

#[test]
fn manual_audits_no_guard() {
    let authorizer = Authorizer::manual().build().unwrap();
    let voters: Vec<_> = authorizer.voters().map(|voter| voter.name()).collect();
    assert_eq!(voters, ["AuthenticatedVoter", "RoleVoter"]);
}

#[derive(Subject)]
#[subject(table = "pages")]
struct Page {
    public: bool,
}

#[voter(attrs = ["BROWSE"], subject = Page)]
struct PageVoter;

impl PageVoter {
    fn can_browse(&self) -> assize::Relation<Page> {
        Page::PUBLIC.eq(true).into()
    }
}

#[is_granted(PageVoter::BROWSE, subject = page)]
fn on_a_relation(page: &Page) -> Guarded {
    Ok(())
}

#[test]
fn a_plain_function_that_needs_a_relation() {
    assert_contains(
        problem(builder(), "::on_a_relation"),
        "needs the async voter PageVoter; make the function an `async fn`",
    );
}

const FIELD_LINE: u32 = line!() + 3;
#[derive(Subject)]
struct Contact {
    #[subject(read = "SEE_MAIL", write = "EDIT")]
    mail: String,
    #[subject(read = "ROLE_ADMIN", write = "PLAN_GOLD")]
    notes: String,
}

#[test]
fn a_guarded_field_that_no_voter_of_its_type_handles() {
    let found = problems(builder(), "field Contact::");
    let start = format!(
        "field Contact::mail at {}:{FIELD_LINE}: no voter handles",
        file!()
    );
    assert_eq!(found.len(), 2, "{found:?}");
    assert_contains(&found[0], &format!("{start} \"EDIT\""));
    assert_contains(&found[1], &format!("{start} \"SEE_MAIL\""));
}
