//! Accounts that lose their password, or never had one.

use assize::http::LoginLink;
use assize::password::{Algorithm, Hasher, Hashers};

use super::*;

struct Directory;

#[async_trait]
impl PasswordCheck for Directory {
    async fn check(&self, _: &str, _: Option<&dyn User>, text: &str) -> Result<bool, BoxError> {
        Ok(text == "of the directory")
    }
}

#[tokio::test]
async fn sessions_and_cookies_that_a_reset_has_ended_stay_ended() {
    for is_signed in [false, true] {
        let plan = plan().await;
        let firewall = match is_signed {
            true => plan.accounts.firewall().remember_me(RememberMe::new()),
            false => plan.firewall(),
        };
        let layer = plan.layer().secrets(Secrets::new(SECRET).unwrap());
        let shop = open(plan, layer.firewall(firewall));
        let (owner, other) = (shop.logged_in("reader").await, shop.guest());
        let mut device = owner.add_passkey(Device::default()).await;
        remove_password(&owner, PASSWORD).await;
        other.enter_by(&mut device).await;
        let remembered = other.copy();
        remembered.drop_session();
        reset(&shop, "reader", true).await;
        let owner = shop.guest();
        owner.enter_by(&mut device).await;
        remove_password(&owner, NEW).await;
        assert_eq!([remembered.who().await, other.who().await], ["guest"; 2]);
    }
}

#[tokio::test]
async fn a_link_that_a_new_password_has_ended_stays_ended() {
    let plan = plan().await;
    let firewall = plan.firewall().login_link(LoginLink::new("/link"));
    let layer = plan.layer().secrets(Secrets::new(SECRET).unwrap());
    let shop = open(plan, layer.firewall(firewall));
    let owner = shop.logged_in("reader").await;
    owner.add_passkey(Device::default()).await;
    remove_password(&owner, PASSWORD).await;
    let make = async || {
        let link = shop.layer.login_link("main", &shop.person("reader").await);
        link.unwrap()
    };
    let earlier = make().await;
    set_password(&owner, "").await;
    remove_password(&owner, NEW).await;
    for (link, expected) in [(earlier, "guest"), (make().await, "reader")] {
        let guest = shop.guest();
        guest.submit(&link, "login_link", &[]).await;
        assert_eq!(guest.who().await, expected);
    }
}

#[tokio::test]
async fn what_a_removed_password_leaves_is_no_password_in_plain_text() {
    let shop = plan().await.open();
    let owner = shop.logged_in("reader").await;
    owner.add_passkey(Device::default()).await;
    remove_password(&owner, PASSWORD).await;
    let plain = Hashers::builder().default(Hasher::new(Algorithm::Plaintext));
    let (plain, user) = (plain.build().unwrap(), shop.person("reader").await);
    let left = user.password_hash().unwrap();
    assert!(!plain.verify(&user, left).await.unwrap());
}

#[tokio::test]
async fn a_table_without_passwords_takes_a_sign_up_by_provider() {
    let mut plan = plan().await;
    let users = SqlProvider::<_, Person>::new(plan.pool.clone(), "people", "name")
        .identifier_column::<i64>("id")
        .address_column("email")
        .verified_column("verified")
        .generation_column("generation")
        .initial_value("role", || "ROLE_USER".to_owned());
    plan.accounts = Accounts::new(ORIGIN, users, plan.store.clone(), plan.mailbox.clone());
    let site = Site::with(plan, |layer, firewall| layer.firewall(firewall)).await;
    let user = site.sign_up("new").await;
    assert_eq!(site.shop.person("new").await.hash, None);
    assert_eq!(user.get(IDENTITIES).await.status, 200);
}

#[tokio::test]
async fn an_account_whose_password_the_application_clears_gets_no_link() {
    let shop = plan().await.open();
    let owner = shop.logged_in("reader").await;
    owner.add_passkey(Device::default()).await;
    remove_password(&owner, PASSWORD).await;
    set_password(&owner, "").await;
    shop.sql("UPDATE people SET hash = NULL").await;
    assert_eq!(
        [
            by_mailbox(&shop, "writer").await,
            by_mailbox(&shop, "reader").await
        ],
        ["guest"; 2]
    );
}

fn behind_a_directory(plan: Plan) -> Shop {
    let form = FormLogin::new().login_path("/login").check_path("/login");
    let firewall = Firewall::new("main")
        .form_login(form.password_check(Directory))
        .two_factor(assize::http::TwoFactor::new())
        .passkey_login(assize::http::PasskeyLogin::new(ORIGIN));
    let layer = plan.layer().firewall(firewall);
    open(plan, layer)
}

#[tokio::test]
async fn a_directorys_account_gets_no_link_password_or_passkey() {
    let shop = behind_a_directory(plan().await);
    shop.sql("UPDATE people SET hash = NULL WHERE id = 2").await;
    for name in ["reader", "writer"] {
        assert_eq!(by_mailbox(&shop, name).await, "guest");
        let user = shop.guest();
        user.enter(name, "of the directory").await;
        assert_eq!(user.who().await, name);
        for page in ["/account/passkeys", "/account/password", "/account/confirm"] {
            assert_eq!(user.get(page).await.status, 403, "{name} {page}");
        }
    }
}

#[tokio::test]
async fn no_account_gets_a_link_once_the_site_has_moved_to_a_directory() {
    let before = plan().await;
    let (pool, store) = (before.pool.clone(), before.store.clone());
    let shop = before.open();
    let owner = shop.logged_in("reader").await;
    owner.add_passkey(Device::default()).await;
    remove_password(&owner, PASSWORD).await;

    let mut after = plan().await;
    let users = assize_tests::people!(pool);
    let accounts = Accounts::new(ORIGIN, users, store, after.mailbox.clone());
    after.accounts = accounts.login_link().passkeys();
    let shop = behind_a_directory(after);
    assert_eq!(
        [
            by_mailbox(&shop, "writer").await,
            by_mailbox(&shop, "reader").await
        ],
        ["guest"; 2]
    );
}

#[tokio::test]
async fn a_providers_account_whose_hash_the_application_clears_gets_no_link() {
    let site = Site::open().await;
    let (shop, _) = (&site.shop, site.sign_up("new").await);
    let user = shop.person("new").await;
    for credential in shop.layer.credentials_of("main", &user).await.unwrap() {
        let removed = shop.layer.remove_credential("main", &user, &credential.id);
        removed.await.unwrap();
    }
    assert_eq!(by_mailbox(shop, "new").await, "new");
    shop.sql("UPDATE people SET hash = NULL").await;
    assert_eq!(by_mailbox(shop, "new").await, "guest");
}

#[tokio::test]
async fn a_cleared_hash_gives_a_linked_account_no_link_where_none_is_managed_elsewhere() {
    let plan = plan().await.with(|it| it.managed_elsewhere(|_| false));
    let site = Site::with(plan, |layer, firewall| layer.firewall(firewall)).await;
    site.sign_up("new").await;
    site.shop.sql("UPDATE people SET hash = NULL").await;
    assert_eq!(by_mailbox(&site.shop, "new").await, "guest");
    assert_eq!(by_mailbox(&site.shop, "reader").await, "reader");
}
