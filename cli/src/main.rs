//! The `cegstat` binary.

fn main() -> std::process::ExitCode {
    cegstat::main(std::env::args_os(), None).into()
}
