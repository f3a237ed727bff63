//! Filters and DNs with a hole for a name. The two are escaped differently.

const HOLE: &str = "{username}";

/// Symfony spells the hole in two ways.
fn with_one_spelling(option: &str, text: &str) -> Result<String, String> {
    let text = text.replace("{user_identifier}", HOLE);
    if text.contains(HOLE) {
        Ok(text)
    } else {
        Err(format!(
            "`{option}` must contain `{HOLE}`, or it would be the same for everyone"
        ))
    }
}

#[derive(Clone, Debug)]
pub(super) struct FilterTemplate(String);

impl FilterTemplate {
    pub(super) fn new(option: &str, text: &str) -> Result<Self, String> {
        let mut text = with_one_spelling(option, text)?;
        if !text.starts_with('(') {
            text = format!("({text})");
        }
        let template = Self(text);
        match ldap3::parse_filter(template.fill("name")) {
            Ok(_) => Ok(template),
            Err(()) => Err(format!("`{option}` is not an LDAP filter")),
        }
    }

    pub(super) fn fill(&self, name: &str) -> String {
        self.0.replace(HOLE, &ldap3::ldap_escape(name))
    }

    /// Each test such as `(mail={username})` as its attribute and its value, with `name` filled in.
    /// A pattern has no one value.
    pub(super) fn tests_of(&self, name: &str) -> impl Iterator<Item = (&str, Option<String>)> {
        let tests = self
            .0
            .split(['(', ')'])
            .filter_map(|test| test.split_once('='));
        tests
            .filter(|(_, value)| value.contains(HOLE))
            .map(move |(attribute, value)| {
                // Without a matching rule, as in `uid:caseExactMatch:=`.
                let attribute = attribute.split([':', '~']).next().unwrap_or(attribute);
                (
                    attribute,
                    (!value.contains('*')).then(|| value.replace(HOLE, name)),
                )
            })
    }

    /// The filter's other conditions alone.
    pub(super) fn for_any_name(&self) -> String {
        self.0.replace(HOLE, "*")
    }
}

#[derive(Clone, Debug)]
pub(super) struct DnTemplate(String);

impl DnTemplate {
    pub(super) fn new(option: &str, text: &str) -> Result<Self, String> {
        with_one_spelling(option, text).map(Self)
    }

    pub(super) fn fill(&self, name: &str) -> String {
        self.0.replace(HOLE, &ldap3::dn_escape(name))
    }
}
