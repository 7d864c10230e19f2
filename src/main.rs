//! The `sa-exp` command.

fn main() -> std::process::ExitCode {
    sa_exp::command_line()
}
