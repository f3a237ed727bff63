//! The names that the macros make up.

/// `EditOwn`, `edit-own` and `EDIT_OWN` all give `edit_own`.
pub(crate) fn snake_case(name: &str) -> String {
    let mut words = Vec::new();
    for part in name.split(|c: char| !c.is_alphanumeric()) {
        let letters: Vec<char> = part.chars().collect();
        let mut word = String::new();
        for (index, letter) in letters.iter().enumerate() {
            let previous = index.checked_sub(1).map(|index| letters[index]);
            let precedes_lower = letters
                .get(index + 1)
                .is_some_and(|next| next.is_lowercase());
            if letter.is_uppercase()
                && previous.is_some_and(|previous| previous.is_lowercase() || precedes_lower)
            {
                words.push(std::mem::take(&mut word));
            }
            word.extend(letter.to_lowercase());
        }
        words.push(word);
    }
    words.retain(|word| !word.is_empty());
    words.join("_")
}

#[cfg(test)]
mod tests {
    use super::snake_case;

    #[test]
    fn splits_words_at_punctuation_and_capitals() {
        for (name, expected) in [
            ("VIEW", "view"),
            ("post.edit", "post_edit"),
            ("posts::edit-own", "posts_edit_own"),
            ("EditOwn", "edit_own"),
            ("UseAPIKey", "use_api_key"),
            ("SKIP_2FA", "skip_2fa"),
            ("ÉDITER", "éditer"),
            ("*", ""),
        ] {
            assert_eq!(snake_case(name), expected);
        }
    }
}
