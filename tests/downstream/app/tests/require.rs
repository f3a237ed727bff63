//! `require` links the crate of the voter that it names.

use authz::{Authorizer, Token};

#[test]
fn a_required_veto_from_another_crate_refuses() {
    let authorizer = Authorizer::builder()
        .require::<downstream_unnamed::LockdownVoter>()
        .build()
        .unwrap();
    assert!(
        !authorizer
            .security(Token::anonymous())
            .is_granted("PUBLIC_ACCESS", &())
    );
}
