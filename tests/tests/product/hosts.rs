//! `--hosts`, with a real sshd on loopback and with hosts in network namespaces of the test's own.

use std::net::{TcpListener, TcpStream};
use std::process::Command;

use crate::support::{Running, Scratch, binary, eventually};

use crate::cluster::scratch;

fn shell(script: &str) -> String {
    let output = Command::new("sh").args(["-ec", script]).output().unwrap();
    assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs root and sshd"]
fn builds_and_updates_run_over_ssh_with_shared_or_own_shards() {
    let (scratch, port) = (scratch(), TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port());
    let folder = scratch.path("").display().to_string();
    shell(&format!(
        "cd '{folder}'; mkdir -p /run/sshd; for key in host user; do ssh-keygen -q -t ed25519 -N '' -f $key; done"
    ));
    shell(&format!("cd '{folder}'; mkdir -p 'own copy/g0'; cp graph/g0/shard-1 'own copy/g0'"));
    scratch.write("known", format!("[127.0.0.1]:{port} {}", String::from_utf8(scratch.read("host.pub")).unwrap()));
    let settings =
        format!("ListenAddress 127.0.0.1:{port}\nHostKey {folder}host\nAuthorizedKeysFile {folder}user.pub\n");
    scratch.write("sshd_config", settings + "StrictModes no\nPidFile none\nPasswordAuthentication no\nUsePAM yes\n");
    let _sshd = Running::new(Command::new("/usr/sbin/sshd").arg("-Df").arg(scratch.path("sshd_config")));
    eventually("sshd to listen", || TcpStream::connect(("127.0.0.1", port)).ok());

    scratch.write("hosts", format!("# one shared, one with its own shard\n127.0.0.1\n127.0.0.1 {folder}own copy\n"));
    let flags = format!(
        "--hosts hosts --workers 1 --launch 'ssh -F none -p {port} -i user -o BatchMode=yes -o UserKnownHostsFile=known'"
    );
    scratch.ok(&format!("build graph -o remote.ceg {flags}"));
    assert!(scratch.read("remote.ceg") == scratch.read("graph.ceg"));
    scratch.write("changes.csv", "+,x,new,y\n+,y,new,0\n");
    scratch.ok(&format!("update graph remote.ceg --changes changes.csv {flags}"));
    scratch.ok("build graph -o graph.ceg");
    crate::updates::assert_current(&scratch.catalogue("remote.ceg"), &scratch.catalogue("graph.ceg"), true);
}

/// A launcher's namespace with a bridge, and three hosts on it. None is linked to the machine's own network.
struct Network(String);

impl Network {
    fn new(test: &str) -> Self {
        let network = Self(format!("cegstat{test}{}", std::process::id()));
        let name = &network.0;
        shell(&format!(
            "ip netns add {name}; ip -n {name} link add hub type bridge; ip -n {name} addr add 10.77.0.1/24 dev hub; ip -n {name} link set hub up; ip -n {name} link set lo up"
        ));
        for n in 2..5 {
            let host = format!("{name}-10.77.0.{n}");
            shell(&format!(
                "ip netns add {host}; ip -n {name} link add port{n} type veth peer name eth0 netns {host}; ip -n {name} link set port{n} master hub up
                 ip -n {host} addr add 10.77.0.{n}/24 dev eth0; ip -n {host} link set eth0 up; ip -n {host} link set lo up"
            ));
        }
        network
    }

    fn start(&self, scratch: &Scratch, line: &str) -> Running {
        self.start_on("10.77.0.2\n10.77.0.3\n10.77.0.4\n", scratch, line)
    }

    fn start_on(&self, hosts: &str, scratch: &Scratch, line: &str) -> Running {
        scratch.write("hosts", hosts);
        let mut command = Command::new("ip");
        command.args(["netns", "exec", &self.0]).arg(binary()).args(line.split(' ')).current_dir(scratch.path(""));
        Running::new(command.args([
            "--hosts",
            "hosts",
            "--workers",
            "1",
            "--timeout",
            "4",
            "--launch",
            &format!("ip netns exec {}-{{host}} sh -c", self.0),
        ]))
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        let names = ["", "-10.77.0.2", "-10.77.0.3", "-10.77.0.4"].map(|host| format!("{}{host}", self.0));
        names.iter().for_each(|name| drop(Command::new("ip").args(["netns", "del", name]).status()));
    }
}

#[test]
#[ignore = "needs root and iproute2"]
fn three_hosts_build_and_a_killed_worker_or_a_cut_link_is_named() {
    let (scratch, network) = (scratch(), Network::new("hosts"));
    assert_eq!(network.start(&scratch, "build graph -o remote.ceg").wait(), (Some(0), String::new()));
    assert!(scratch.read("remote.ceg") == scratch.read("graph.ceg"));

    for is_cut in [false, true] {
        let mut update =
            network.start(&scratch, "update graph graph.ceg --changes - --follow --batch-size 1 --drift inf --json");
        update.send(&format!("+,x,new,{is_cut}\n"));
        update.receive();
        let (workers, before) = (update.children(), scratch.read("graph.ceg"));
        if is_cut {
            shell(&format!("ip -n {} link set port3 down", network.0));
        } else {
            Running::signal(shell(&format!("ip netns pids {}-10.77.0.3", network.0)).trim().parse().unwrap(), "KILL");
        }
        update.send("+,y,new,z\n");
        let (status, message) = update.wait();
        assert!(
            status == Some(1)
                && message.contains("error: worker 1 (10.77.0.3)")
                && message.matches("error").count() == 1,
            "{message}"
        );
        Running::expect_gone(&workers);
        assert!(scratch.read("graph.ceg") == before);
    }
}

#[test]
#[ignore = "needs root and iproute2"]
fn three_hosts_need_no_shared_disk() {
    let (scratch, network) = (Scratch::default(), Network::new("own"));
    crate::sharding::work_without_a_shared_disk(&scratch, |line| {
        let (status, message) = network.start_on("10.77.0.2 a\n10.77.0.3 b\n10.77.0.4 c\n", &scratch, line).wait();
        assert_eq!(status, Some(0), "{message}");
    });
}

/// As under Slurm on Debian, where the first node knows its own name as 127.0.1.1.
#[test]
#[ignore = "needs root and iproute2"]
fn a_worker_that_joins_over_loopback_is_reached_by_the_others() {
    let (scratch, network) = (scratch(), Network::new("mixed"));
    scratch.write("secret", "sixteen letters or more");
    let start = |host: &str, line: &str| {
        let mut command = Command::new("ip");
        command.args(["netns", "exec", &format!("{}{host}", network.0)]).arg(binary()).args(line.split(' '));
        Running::new(command.args(["--secret-file", "secret"]).current_dir(scratch.path("")))
    };
    let mut build = start("", "build graph -o remote.ceg --external 3 --workers 1 --listen 0.0.0.0:7000");
    let _workers = [("-10.77.0.2", "10.77.0.1", 0), ("", "127.0.1.1", 1), ("-10.77.0.3", "10.77.0.1", 2)]
        .map(|(host, launcher, rank)| start(host, &format!("worker --join {launcher}:7000 --rank {rank}")));
    assert_eq!(build.wait(), (Some(0), String::new()));
    assert!(scratch.read("remote.ceg") == scratch.read("graph.ceg"));
}
