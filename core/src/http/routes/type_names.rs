//! Everything that the audit reads out of `type_name`, whose format the compiler does not promise.

use std::any::type_name;

use crate::http::access::HandlerType;

/// The function or the extractor that holds a guard, from the name of a type inside it.
pub(super) fn owner_of_a_guard(inside: &str) -> &str {
    let owner = inside.split("::__ASSIZE_SITE").next().unwrap_or(inside);
    owner.trim_end_matches("::{{closure}}")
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

/// Each byte's place with the depth of brackets after it. The `>` of `->` closes nothing.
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

/// The types in a tuple and in the tuples within it. One inside `Option` or `Result` refuses nobody.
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

/// Those of the function itself. Two `impl` blocks of a generic type may differ, so its own stay.
pub(super) fn without_type_arguments(name: &str) -> &str {
    let last = depths(name)
        .filter(|&(_, byte, depth)| byte == b'<' && depth == 1)
        .last();
    last.filter(|_| name.ends_with('>'))
        .and_then(|(place, ..)| name.get(..place))
        .unwrap_or(name)
}
