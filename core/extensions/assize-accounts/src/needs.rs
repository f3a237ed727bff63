//! Checks that the firewall and the table of users have what the enabled pages need.

use assize::authentication::TableNeed;

use crate::Page;
use crate::site::Site;

const LONGEST_LINK: u64 = 30 * 86_400;

impl Site {
    pub(crate) fn unmet_needs(&self) -> Vec<String> {
        let mut faults = Vec::new();
        if !self.firewall.lists_sessions {
            faults.push("call `list_sessions(true)` on the layer's builder, so that the pages can end logins".to_owned());
        }
        faults.extend(self.firewall.firewalls_with_other_identifiers.iter().map(|name| {
            format!("the firewall {name:?} identifies the same users by another column, so a reset could not end their logins and keys there; give both providers one `identifier_column`")
        }));
        if [
            Page::ResetPassword,
            Page::OpenLoginLink,
            Page::ConfirmByMail,
        ]
        .into_iter()
        .any(|page| self.has(page))
        {
            faults.extend(self.firewall.factors_that_may_go_by_mail.iter().map(|name| {
                format!("implement `goes_by_mail` for the second factor {name:?}, since a mailed link and a mailed code are only one proof")
            }));
        }
        if self.has(Page::Authenticator) && self.firewall.factor_form.is_none() {
            faults.push("for Authenticator, give the firewall `two_factor`".to_owned());
        }
        if self.has(Page::Authenticator) && !self.firewall.takes_recovery_codes {
            faults.push("for Authenticator, give the layer's `SecondFactors` `.recovery_codes(accounts.recovery_codes())`".to_owned());
        }
        if self.has(Page::Passkeys) && self.firewall.passkey_form.is_none() {
            faults.push("for Passkeys, give the firewall `passkey_login`".to_owned());
        }
        if self.has(Page::SignUp) && self.firewall.sign_up_path.is_none() {
            faults.push("for SignUp, give the firewall a `sign_up_path`".to_owned());
        }
        let providers = &self.firewall.providers;
        if (self.has(Page::SignUp) || self.has(Page::Identities))
            && !providers.iter().any(|it| it.can_be_linked)
        {
            faults.push("to link identities, give the firewall an `oidc_login` with a `name`, and the layer a `record_store`".to_owned());
        }
        let unknown = self
            .options
            .trusted_providers
            .iter()
            .filter(|name| providers.iter().all(|it| it.name != **name));
        faults.extend(unknown.map(|name| {
            format!("`trust_addresses_of` names {name:?}, which is no provider of the firewall")
        }));
        let has_a_mailed_way_in = self.has(Page::ResetPassword) || self.has(Page::OpenLoginLink);
        if self.options.registration.is_password_optional
            && !(self.has(Page::Passkeys) && has_a_mailed_way_in)
        {
            faults.push("`optional_password` needs `passkeys`, and `login_link` or `password_reset` for a user who has yet to add one".to_owned());
        }
        for (page, lifetime) in &self.options.link_lifetimes {
            if page.link_lifetime().is_none() || !(1..=LONGEST_LINK).contains(&lifetime.as_secs()) {
                faults.push(format!("{page:?} cannot have that `link_lifetime`; a mailed link lasts from a second to 30 days"));
            }
        }
        for &page in self.paths.keys() {
            let lacking = table_needs(page)
                .iter()
                .filter_map(|&need| self.options.users.check_need(need).err());
            faults.extend(lacking.map(|fault| format!("for {page:?}, {fault}")));
        }
        faults
    }
}

fn table_needs(page: Page) -> &'static [TableNeed] {
    match page {
        Page::LoginLink => &[TableNeed::Address],
        Page::Register | Page::ForgotPassword => &[TableNeed::Address, TableNeed::Password],
        Page::Password => &[TableNeed::Password],
        Page::Address => &[TableNeed::ChangeOfAddress],
        Page::Authenticator => &[TableNeed::TotpSecret],
        Page::SignUp => &[TableNeed::Address, TableNeed::Generation],
        Page::ApiKeys | Page::Passkeys | Page::Identities => &[TableNeed::Generation],
        _ => &[],
    }
}
