//! Other libraries, each with everything that can be prepared done before the clock starts.

mod casbin;
mod cedar;
mod gatehouse;

use std::error::Error;

use harness::Contender;

use crate::workload::Workload;

type Prepared<'a> = Result<Contender<'a>, Box<dyn Error>>;

pub fn all(workload: &Workload) -> Result<[Contender<'_>; 3], Box<dyn Error>> {
    Ok([
        gatehouse::prepare(workload),
        casbin::prepare(workload)?,
        cedar::prepare(workload)?,
    ])
}
