//! Names that generated code can use.

const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else enum \
    extern false final fn for gen if impl in let loop macro match mod move mut override priv pub ref return \
    self static struct super trait true try type typeof unsafe unsized use virtual where while yield";

/// Accepts a type's name unless `template`, or what is generated from it, needs that name itself.
pub(super) fn type_name(
    text: &str,
    template: &str,
    implied: &[&str],
) -> Result<String, &'static str> {
    if !text.starts_with(|c: char| c.is_ascii_uppercase())
        || !text.chars().all(|c| c.is_ascii_alphanumeric())
    {
        return Err("write a type's name, such as BlogPost");
    }
    let code = template
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"));
    let mut words =
        code.flat_map(|line| line.split(|c: char| !c.is_ascii_alphanumeric() && c != '$'));
    if text == "Self" || implied.contains(&text) || words.any(|word| word == text) {
        return Err("the generated code needs this name itself");
    }
    Ok(text.to_owned())
}

pub(super) fn is_module_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && !KEYWORDS.split(' ').any(|keyword| keyword == name)
}

/// An acronym stays one word: `JWTLogin` gives `jwt_login`.
pub(super) fn snake_case(name: &str) -> String {
    let (mut words, mut letters) = (String::new(), name.chars().peekable());
    let mut previous = None::<char>;
    while let Some(letter) = letters.next() {
        let is_before_lowercase = letters.peek().is_some_and(char::is_ascii_lowercase);
        let may_start_a_word =
            previous.is_some_and(|it| !it.is_ascii_uppercase() || is_before_lowercase);
        if letter.is_ascii_uppercase() && may_start_a_word {
            words.push('_');
        }
        words.push(letter.to_ascii_lowercase());
        previous = Some(letter);
    }
    words
}
