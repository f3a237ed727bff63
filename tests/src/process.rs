use std::io::{BufRead, BufReader, Lines};
use std::process::{Child, ChildStdout, Command, Stdio};

/// A program that is stopped when this is dropped.
pub struct Process {
    child: Child,
    output: Lines<BufReader<ChildStdout>>,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        Self {
            output: BufReader::new(child.stdout.take().unwrap()).lines(),
            child,
        }
    }

    /// Reads output up to the next line that contains `start`, and returns the rest of that line.
    pub fn printed_after(&mut self, start: &str) -> String {
        let found = self
            .output
            .find_map(|line| Some(line.unwrap().split_once(start)?.1.to_owned()));
        found.unwrap_or_else(|| panic!("the program ended without printing {start:?}"))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        drop(self.child.kill());
        drop(self.child.wait());
    }
}
