//! `use ... as _` links a crate's voters; a dependency that is never named stays out.

use authz::{Authorizer, Token};
use downstream_policies as _;

#[test]
fn only_the_named_crate_has_its_voters_linked() {
    let authorizer = Authorizer::builder().build().unwrap();
    assert!(
        authorizer
            .security(Token::anonymous())
            .is_granted("READ", &())
    );
    assert!(
        authorizer
            .voters()
            .all(|voter| voter.name() != "LockdownVoter")
    );
}
