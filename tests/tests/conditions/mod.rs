//! A decision as SQL selects exactly the rows that it grants.

mod agreement;
mod columns;
mod meaning;
mod odd_columns;
mod parents;
mod reasons;
mod refusals;
mod size;
mod times_and_decimals;
