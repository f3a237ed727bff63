//! Everything that the audit reads out of `type_name`, whose format the compiler does not promise.

use std::any::type_name;

use crate::http::access::HandlerType;

/// The function or the extractor that holds a guard, from the name of a type inside it.
pub(super) fn owner_of_a_guard(inside: &str) -> &str {
    let owner = inside.split("::__ASSIZE_SITE").next().unwrap_or(inside);
    owner.trim_end_matches("::{{closure}}")
}

/// Whether no other item can have this path. Items in two blocks of one function share theirs, and
/// only its case tells a function's name in a path from a type's.
pub(super) fn is_unique(path: &str, module: &str) -> bool {
    let is_trait_method = path.starts_with('<');
    let Some(rest) = path
        .trim_start_matches('<')
        .strip_prefix(module)
        .and_then(|it| it.strip_prefix("::"))
    else {
        return false;
    };
    let separators = depths(rest).filter(|&(_, byte, depth)| byte == b':' && depth == 0);
    let starts_with_a_type = rest.starts_with(|first: char| first.is_uppercase() || first == '<');
    match separators.count() / 2 {
        _ if is_trait_method => {
            starts_with_a_type
                && rest.contains(">::")
                && rest
                    .rsplit(">::")
                    .next()
                    .is_some_and(|name| !name.contains(':'))
        }
        0 => true,
        1 => starts_with_a_type,
        _ => false,
    }
}

/// Whether `Outer` is `Inner`, or has it among its type arguments.
pub(crate) fn is_made_with<Outer, Inner>() -> bool {
    type_name::<Outer>().contains(type_name::<Inner>())
}

pub(super) fn is_current_user(name: &str) -> bool {
    let module = type_name::<HandlerType>()
        .split("::")
        .next()
        .unwrap_or_default();
    name.strip_prefix(module)
        .is_some_and(|rest| rest.starts_with("::integration::axum::extract::CurrentUser<"))
}

pub(crate) fn takes_current_user(handler: &HandlerType) -> bool {
    members(handler.extractors).into_iter().any(is_current_user)
}

/// Each byte with its index and the depth of brackets after it. The `>` of `->` closes nothing.
fn depths(name: &str) -> impl Iterator<Item = (usize, u8, i32)> {
    name.bytes()
        .enumerate()
        .scan((0, 0), |(depth, before), (place, byte)| {
            match byte {
                b'<' | b'(' | b'[' => *depth += 1,
                b'>' if *before == b'-' => {}
                b'>' | b')' | b']' => *depth -= 1,
                _ => {}
            }
            *before = byte;
            Some((place, byte, *depth))
        })
}

/// The types in a tuple and in the tuples within it. It does not look inside `Option` or `Result`,
/// where an extractor refuses nobody.
pub(super) fn members(name: &str) -> Vec<&str> {
    let Some(inner) = name
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'))
    else {
        return vec![name];
    };
    let commas = depths(inner).filter(|&(_, byte, depth)| byte == b',' && depth == 0);
    let mut start = 0;
    let ends = commas.map(|(place, ..)| place).chain([inner.len()]);
    let parts = ends.filter_map(|end| inner.get(std::mem::replace(&mut start, end + 1)..end));
    parts.flat_map(|part| members(part.trim())).collect()
}

/// Strips the function's own type arguments. Those of its `impl`'s type stay, since two `impl` blocks
/// of a generic type may differ.
pub(super) fn without_type_arguments(name: &str) -> &str {
    let last = depths(name)
        .filter(|&(_, byte, depth)| byte == b'<' && depth == 1)
        .last();
    last.filter(|_| name.ends_with('>'))
        .and_then(|(place, ..)| name.get(..place))
        .unwrap_or(name)
}

#[cfg(test)]
mod tests {
    use std::any::type_name_of_val;

    use super::*;

    /// As a guard's site names a type inside its function.
    macro_rules! guard {
        () => {{
            static __ASSIZE_SITE: fn() -> &'static str = crate::__private::own_path!();
            owner_of_a_guard(__ASSIZE_SITE())
        }};
    }

    fn free() -> &'static str {
        guard!()
    }

    fn generic<T>(_: T) -> &'static str {
        guard!()
    }

    async fn waiting() -> &'static str {
        guard!()
    }

    struct Pages;

    trait Resource {
        fn list() -> &'static str;
    }

    impl Pages {
        fn show() -> &'static str {
            guard!()
        }
    }

    impl Resource for Pages {
        fn list() -> &'static str {
            guard!()
        }
    }

    #[tokio::test]
    async fn a_guard_has_the_path_of_its_function() {
        fn nested() -> &'static str {
            guard!()
        }
        for (guard, function, has_no_namesake) in [
            (free(), type_name_of_val(&free), true),
            (
                generic(0),
                type_name_of_val(&generic::<Vec<fn() -> u8>>),
                true,
            ),
            (waiting().await, type_name_of_val(&waiting), true),
            (Pages::show(), type_name_of_val(&Pages::show), true),
            (Pages::list(), type_name_of_val(&Pages::list), true),
            (nested(), type_name_of_val(&nested), false),
        ] {
            assert_eq!(guard, without_type_arguments(function));
            assert_eq!(is_unique(guard, module_path!()), has_no_namesake, "{guard}");
        }
    }

    #[test]
    fn a_tuple_lists_its_members_and_not_what_they_wrap() {
        type Parameters = (u8, (Pages, [u8; 2]), Option<(u8, u8)>, fn(u8, u8) -> u8);
        let expected = [
            "u8",
            type_name::<Pages>(),
            "[u8; 2]",
            type_name::<Option<(u8, u8)>>(),
            "fn(u8, u8) -> u8",
        ];
        assert_eq!(members(type_name::<Parameters>()), expected);
        assert!(is_made_with::<(u8, Option<Pages>), Pages>() && !is_made_with::<u8, Pages>());
    }

    #[test]
    fn the_extractor_of_the_user_is_found_by_its_name() {
        type User = crate::integration::axum::CurrentUser<Pages>;
        assert!(is_current_user(type_name::<User>()));
        assert!(!is_current_user(type_name::<Option<User>>()));
    }
}
