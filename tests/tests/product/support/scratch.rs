//! Running the real binary in a folder of its own.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Output, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use cegstat_estimator::Estimator;
use cegstat_stats::Catalogue;
use serde_json::Value;
use tempfile::TempDir;

/// The `cegstat` binary, built in the profile of the tests.
pub fn binary() -> &'static Path {
    static BINARY: OnceLock<PathBuf> = OnceLock::new();
    BINARY.get_or_init(|| {
        let profile = if cfg!(debug_assertions) { "dev" } else { "release" };
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--quiet", "--bin", "cegstat", "--profile", profile]);
        // What cargo sets for a test would make it think that build scripts must run again.
        std::env::vars()
            .filter(|(name, _)| name.starts_with("CARGO_PKG") || name.starts_with("CARGO_MANIFEST"))
            .for_each(|(name, _)| _ = cargo.env_remove(name));
        assert!(cargo.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/..")).status().unwrap().success());
        std::env::current_exe().unwrap().ancestors().nth(2).unwrap().join("cegstat")
    })
}

/// Waits for `check` to give something, and fails after a minute.
pub fn eventually<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = check() {
            return found;
        }
        assert!(began.elapsed() < Duration::from_secs(60), "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A temporary folder. Command lines are split as a shell would.
pub struct Scratch(TempDir);

impl Default for Scratch {
    fn default() -> Self {
        Self(tempfile::tempdir().unwrap())
    }
}

impl Scratch {
    /// A folder with `edges` in the file `edges.csv`, the store `graph` and the catalogue `graph.ceg`.
    pub fn built(edges: &str, flags: &str) -> Self {
        let scratch = Self::default();
        scratch.write("edges.csv", edges);
        scratch.ok("import edges.csv -o graph --shards 3");
        scratch.ok(&format!("build graph -o graph.ceg {flags}"));
        scratch
    }

    /// A folder with these files.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let scratch = Self::default();
        files.iter().for_each(|(name, content)| scratch.write(name, content));
        scratch
    }

    /// The exact count of a query in the store `graph`.
    #[track_caller]
    pub fn count(&self, query: &str) -> u128 {
        self.ok(&format!("count graph {}", shlex::try_quote(query).unwrap())).trim().parse().unwrap()
    }

    /// The store `graph` and the catalogue `graph.ceg` of these files, which are imported with `flags`.
    pub fn imported(files: &[(&str, &str)], flags: &str) -> Self {
        let scratch = Self::with(files);
        let names: Vec<&str> = files.iter().map(|(name, _)| *name).collect();
        scratch.ok(&format!("import {} -o graph --shards 3 {flags}", names.join(" ")));
        scratch.ok("build graph -o graph.ceg");
        scratch
    }

    /// Checks that `graph.ceg` bounds `rows`, and estimates some if there are any.
    #[track_caller]
    pub fn assert_bounded(&self, query: &str, flags: &str, rows: u32) {
        let line = format!("estimate graph.ceg {} {flags}", shlex::try_quote(query).unwrap());
        let answers = self.json(&format!("{line} --estimator auto --estimator bound"));
        let [estimate, bound] = [0, 1].map(|at| answers[at]["estimate"].as_f64().unwrap());
        assert!(bound >= rows.into() && (estimate > 0.0 || rows == 0), "{line}: {estimate} and {bound} for {rows}");
    }

    /// The same, and that `graph` counts them.
    #[track_caller]
    pub fn assert_rows(&self, query: &str, flags: &str, rows: u32) {
        let line = format!("count graph {} {flags}", shlex::try_quote(query).unwrap());
        assert_eq!(self.ok(&line).trim(), rows.to_string(), "{line}");
        self.assert_bounded(query, flags, rows);
    }

    /// The same, but `count` cannot tell.
    #[track_caller]
    pub fn assert_open(&self, query: &str, flags: &str, rows: u32) {
        self.fails(&format!("count graph {} {flags}", shlex::try_quote(query).unwrap()), &["cannot tell"]);
        self.assert_bounded(query, flags, rows);
    }

    /// The path of a file in the folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file, and the folders above it.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    /// Reads a file.
    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// Loads a catalogue.
    pub fn catalogue(&self, name: &str) -> Catalogue {
        Catalogue::load(self.path(name)).unwrap()
    }

    /// Loads `graph.ceg`.
    pub fn estimator(&self) -> Estimator {
        Estimator::new(self.catalogue("graph.ceg"))
    }

    /// The command `cegstat LINE`.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(binary());
        command.args(shlex::split(line).unwrap()).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    /// Runs a command, however it ends.
    pub fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    /// The standard output of a command that must succeed.
    pub fn ok(&self, line: &str) -> String {
        let output = self.run(line);
        assert!(output.status.success(), "cegstat {line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// The objects that a command prints with `--json`.
    pub fn json(&self, line: &str) -> Vec<Value> {
        self.ok(&format!("{line} --json")).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Checks that a command ends with status 1 and says all of `words`.
    #[track_caller]
    pub fn fails(&self, line: &str, words: &[&str]) {
        let output = self.run(line);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "cegstat {line}: {message}");
        assert!(
            words.iter().all(|word| message.contains(word)) && !message.contains("panicked"),
            "cegstat {line}: {message}"
        );
    }

    /// Starts a command that the test talks to.
    pub fn start(&self, line: &str) -> Running {
        Running::new(&mut self.command(line))
    }
}

/// A process that is killed when the test ends.
pub struct Running {
    child: Child,
    stdout: BufReader<ChildStdout>,
}

impl Running {
    /// Starts `command` with pipes.
    pub fn new(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        Self { stdout: BufReader::new(child.stdout.take().unwrap()), child }
    }

    /// Writes to its standard input.
    pub fn send(&mut self, text: &str) {
        self.child.stdin.as_ref().unwrap().write_all(text.as_bytes()).unwrap();
    }

    /// Ends its standard input.
    pub fn close(&mut self) {
        self.child.stdin = None;
    }

    /// The next object on its standard output.
    #[track_caller]
    pub fn receive(&mut self) -> Value {
        let mut line = String::new();
        self.stdout.read_line(&mut line).unwrap();
        serde_json::from_str(&line).unwrap_or_else(|_| panic!("expected an object, not {line:?}: {:?}", self.wait()))
    }

    /// Sends `text` and gives the next object, unless the process has ended.
    pub fn ask(&mut self, text: &str) -> Option<Value> {
        self.child.stdin.as_ref()?.write_all(text.as_bytes()).ok()?;
        let mut line = String::new();
        self.stdout.read_line(&mut line).ok()?;
        serde_json::from_str(&line).ok()
    }

    /// Its process id.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Sends a signal such as `TERM` to a process that the test started.
    pub fn signal(id: u32, signal: &str) {
        assert!(Command::new("sh").arg("-c").arg(format!("kill -s {signal} {id}")).status().unwrap().success());
    }

    /// The ids of the processes that it started.
    pub fn children(&self) -> Vec<u32> {
        let ids =
            std::fs::read_dir("/proc").unwrap().flatten().filter_map(|entry| entry.file_name().to_str()?.parse().ok());
        let mut ids: Vec<u32> =
            ids.filter(|&id| Self::status(id).is_some_and(|(_, parent)| parent == self.id())).collect();
        ids.sort_unstable();
        ids
    }

    fn status(id: u32) -> Option<(char, u32)> {
        let stat = std::fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
        let mut fields = stat.rsplit_once(") ")?.1.split(' ');
        Some((fields.next()?.chars().next()?, fields.next()?.parse().ok()?))
    }

    /// Waits until none of these processes runs.
    pub fn expect_gone(ids: &[u32]) {
        eventually("the workers to end", || {
            ids.iter().all(|&id| Self::status(id).is_none_or(|(state, _)| state == 'Z')).then_some(())
        });
    }

    /// Waits for its end, and gives its exit status and its standard error.
    pub fn wait(&mut self) -> (Option<i32>, String) {
        let status = eventually("the process to end", || self.child.try_wait().unwrap());
        (status.code(), self.child.stderr.take().map(std::io::read_to_string).unwrap().unwrap())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        drop(self.child.kill());
        drop(self.child.wait());
    }
}
