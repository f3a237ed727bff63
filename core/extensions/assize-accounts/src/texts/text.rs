//! Every text, in English. An id is public API, since translations and JSON errors name it.

use super::Text;

macro_rules! texts {
    ($($id:ident = $english:literal;)*) => {
        $(pub(crate) const $id: Text = Text { id: stringify!($id), english: $english };)*
    };
}

texts! {
    PASSWORD_TOO_SHORT = "A password needs at least {count} characters.";
    PASSWORD_TOO_LONG = "A password can have at most {count} characters.";
    PASSWORD_COMMON = "That password is among the first that anyone would try. Choose another.";
    PASSWORD_OWN_WORDS = "That password is mostly your name, your address or this site’s name. Choose another.";
    PASSWORD_BREACHED = "That password has been seen in a data breach. Choose another.";
    PASSWORD_UNCHECKED = "The password could not be checked just now. Try again shortly.";
}
