//! A decision as SQL selects exactly the rows that it grants.

mod agreement;
mod columns;
mod meaning;
mod parents;
mod refusals;
mod times_and_decimals;
