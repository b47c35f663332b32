//! `cegstat demo`

use std::process::Command;

use anyhow::{Result, ensure};

use crate::output::Output;
use crate::scratch::Scratch;

const QUERIES: &str = "\
(a)-[:L0]->(b)<-[:L1]-(c)
(a)-[:L0]->(b), (a)-[:L1]->(c), (a)-[:L2]->(d), (a)-[:L3]->(e)
(a)-[:L1]->(b)-[:L0]->(c)<-[:L2]-(d)-[:L0]->(e)-[:L4]->(f)
(a)-[:L0]->(b)-[:L1]->(c)<-[:L2]-(a), (c)-[:L3]->(d)
(a)-[:L0]->(b)<-[:L1]-(c)-[:L2]->(d)<-[:L0]-(a)
";

const STEPS: [&str; 7] = [
    "generate graph --edges 200000 --labels 8 --seed 1 -o edges.csv",
    "import edges.csv -o graph",
    "build graph -o graph.ceg --processes 2 --workers 1",
    "eval graph.ceg --queries queries.txt --graph graph --estimator auto,max-hop-max,bound --each",
    "estimate graph.ceg '(a)-[:L1]->(b)-[:L0]->(c)<-[:L2]-(d)-[:L0]->(e)' --estimator max-hop-max --explain",
    "update graph graph.ceg --changes changes.csv",
    "estimate graph.ceg '(a)-[:knows]->(b)-[:L0]->(c)'",
];

pub(crate) fn run(out: &Output) -> Result<()> {
    let (folder, program) = (Scratch::new()?, crate::program::path()?);
    std::fs::write(folder.path().join("queries.txt"), QUERIES)?;
    std::fs::write(folder.path().join("changes.csv"), "+,alice,knows,0\n+,bob,knows,0\n")?;
    for step in STEPS {
        let command = format!("cegstat {step}");
        out.report(&serde_json::json!({"command": command}), || format!("\n$ {command}"))?;
        let arguments = shlex::split(step).into_iter().flatten().chain(out.json.then(|| "--json".into()));
        let ran = Command::new(&program)
            .args(arguments)
            .current_dir(folder.path())
            .stderr(std::process::Stdio::inherit())
            .output()?;
        ensure!(ran.status.success(), "`{command}` failed");
        String::from_utf8_lossy(&ran.stdout).lines().try_for_each(|line| out.raw(line))?;
    }
    Ok(())
}
