use assize::prelude::*;
use assize::{Cause, TypeOf};
use assize_tests::{assert_contains, login};

#[derive(Subject)]
struct Board(bool);

#[voter(attrs = ["OPEN", "CLOSE"], type_attrs = ["CREATE"], subject = Board)]
struct BoardVoter;

impl BoardVoter {
    fn can_open(&self, _: &dyn User, board: &Board) -> bool {
        board.0
    }

    fn can_close(&self, _: &dyn User, board: &Board) -> bool {
        !board.0
    }

    fn can_create(&self, user: &dyn User) -> bool {
        user.identifier() == "verified"
    }
}

#[voter(any, veto, subject = Board, manual)]
struct NoValues;

impl NoValues {
    fn decide(&self, _: Option<&dyn User>) -> bool {
        false
    }
}

#[voter(attrs = ["a.x", "b.y"], type_attrs = ["a.new"], subject = Board, decide, manual)]
struct OneMethod;

impl OneMethod {
    fn decide(&self, _: &dyn User, attribute: &str) -> bool {
        attribute.starts_with('a')
    }
}

#[is_granted("CREATE", subject_type = Board)]
fn create(_: &Security) -> Result<(), AccessDenied> {
    Ok(())
}

#[is_granted("OPEN", subject_type = Board)]
fn open_the_type(_: &Security) -> Result<(), AccessDenied> {
    Ok(())
}

#[test]
fn a_question_about_a_type_reaches_only_the_voters_of_the_type() {
    let authorizer = Authorizer::manual()
        .voter(BoardVoter)
        .voter(NoValues)
        .build()
        .unwrap();
    let [verified, other] = ["verified", "other"].map(|name| authorizer.security(login(name, &[])));
    let boards = TypeOf::<Board>::new();
    assert_eq!(
        verified.decide(BoardVoter::CREATE, &boards).to_string(),
        "\"CREATE\" on TypeOf<Board>: granted\n└─ BoardVoter grants"
    );
    assert!(create(&verified).is_ok());
    assert_eq!(create(&other).unwrap_err().cause(), Cause::Denied);
    assert_eq!(
        open_the_type(&verified).unwrap_err().cause(),
        Cause::NoVoter
    );
    assert!(!verified.is_granted("CREATE", &Board(true)));
}

#[test]
fn the_audit_knows_a_type_from_its_values() {
    assert_eq!(
        crate::audit_of("create", Authorizer::builder().known_attributes(["x"])),
        ""
    );
    assert_contains(
        crate::audit_of("open_the_type", Authorizer::builder()),
        "no voter handles \"OPEN\" on TypeOf<Board>",
    );
}

#[test]
fn permissions_list_the_attributes_of_a_value_or_of_its_type() {
    let security = Authorizer::manual()
        .voter(BoardVoter)
        .voter(OneMethod)
        .build()
        .unwrap()
        .security(login("other", &[]));
    let of_a_value = security.permissions(&Board(true)).unwrap();
    assert_eq!(
        Vec::from_iter(of_a_value.iter()),
        [
            ("CLOSE", false),
            ("OPEN", true),
            ("a.x", true),
            ("b.y", false)
        ]
    );
    let of_the_type = security.permissions(&TypeOf::<Board>::new()).unwrap();
    assert_eq!(
        serde_json::to_string(&of_the_type).unwrap(),
        r#"{"CREATE":false,"a.new":true}"#
    );
}

#[voter(type_attrs = ["IS_AUTHENTICATED"], subject = Board, veto, manual)]
struct NoBoards;

impl NoBoards {
    fn can_is_authenticated(&self, _: &dyn User) -> bool {
        false
    }
}

#[test]
fn the_type_of_a_wrapper_skips_no_veto() {
    let security = Authorizer::manual()
        .voter(NoBoards)
        .build()
        .unwrap()
        .security(login("other", &[]));
    let cause = security
        .decide("IS_AUTHENTICATED", &TypeOf::<std::sync::Arc<Board>>::new())
        .cause();
    assert_eq!(cause, Some(Cause::Failed));
    assert!(security.is_granted("IS_AUTHENTICATED", &TypeOf::<Vec<u8>>::new()));
}
