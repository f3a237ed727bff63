//! How generated code names the `assize` crate.

use std::sync::LazyLock;

use proc_macro2::{Group, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::Path;

/// The name under which the program depends on `assize`. A macro runs inside the compiler, so it
/// can read the name from the compiler's arguments.
static CRATE_NAME: LazyLock<String> = LazyLock::new(|| {
    let arguments = std::env::args_os().filter_map(|argument| argument.into_string().ok());
    renamed_in(&Vec::from_iter(arguments))
        .unwrap_or("assize")
        .to_owned()
});

/// Finds the crate's name in `--extern name=folder/libassize-hash.rlib`. `None` unless it has
/// exactly one name.
fn renamed_in(arguments: &[String]) -> Option<&str> {
    let externs = arguments
        .windows(2)
        .filter(|pair| pair[0] == "--extern")
        .filter_map(|pair| pair[1].split_once('='));
    let mut names = externs.filter_map(|(name, path)| {
        let is_assize = path.rsplit(['/', '\\']).next()?.starts_with("libassize-");
        (is_assize || name == "assize").then(|| name.rsplit(':').next())?
    });
    let name = names
        .next()
        .filter(|name| syn::parse_str::<syn::Ident>(name).is_ok())?;
    names.all(|other| other == name).then_some(name)
}

/// The crate as the program names it, or what `crate = path` gave.
#[derive(Clone, Default)]
pub(crate) struct Runtime(pub(crate) Option<Path>);

impl Runtime {
    /// The path of `__private`, placed so that errors about what follows it land on `span`.
    pub(crate) fn private_at(&self, span: Span) -> TokenStream {
        located_at(quote!(#self::__private), span)
    }
}

impl ToTokens for Runtime {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        match &self.0 {
            Some(path) => path.to_tokens(tokens),
            None => {
                let name = format_ident!("{}", *CRATE_NAME);
                tokens.extend(quote!(::#name));
            }
        }
    }
}

/// A span for generated code: errors point at `span`, but lints still know it is a macro's, and
/// its local names cannot meet the user's.
pub(crate) fn generated_at(span: Span) -> Span {
    Span::mixed_site().located_at(span)
}

fn located_at(tokens: TokenStream, span: Span) -> TokenStream {
    let relocate = |mut token: TokenTree| {
        let new_span = token.span().located_at(span);
        if let TokenTree::Group(group) = &token {
            token = Group::new(group.delimiter(), located_at(group.stream(), span)).into();
        }
        token.set_span(new_span);
        token
    };
    tokens.into_iter().map(relocate).collect()
}
