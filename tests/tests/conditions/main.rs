//! A decision as SQL selects exactly the rows that it grants.

mod agreement;
mod meaning;
mod parents;
mod refusals;
