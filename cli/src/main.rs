//! The `cegstat` binary.

#[global_allocator]
static ALLOCATOR: cegstat::internal::Allocator = cegstat::internal::Allocator;

fn main() -> std::process::ExitCode {
    cegstat::main(std::env::args_os(), None).into()
}
