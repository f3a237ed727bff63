use assize::prelude::*;

struct Records;

#[is_granted("ROLE_ADMIN")]
#[mockall::automock]
impl Records {
    fn purge(&self, _: &Security) -> Result<(), AccessDenied> {
        Ok(())
    }
}

#[is_granted("ROLE_ADMIN")]
#[async_recursion::async_recursion]
pub async fn descend(depth: u8) -> Result<(), AccessDenied> {
    descend(depth - 1).await
}

#[is_granted("ROLE_ADMIN", security = found?)]
fn behind_a_result(found: Result<&Security, AccessDenied>) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {
    let guest = Authorizer::builder()
        .build()
        .unwrap()
        .security(Token::anonymous());
    assert!(Records.purge(&guest).is_err() && behind_a_result(Ok(&guest)).is_err());

    let mut mock = MockRecords::default();
    mock.expect_purge().returning(|_| Ok(()));
    assert!(mock.purge(&guest).is_ok());
}
