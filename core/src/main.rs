//! The `assize` command.

fn main() -> std::process::ExitCode {
    assize::console::main()
}
