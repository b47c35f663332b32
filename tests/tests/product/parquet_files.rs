//! Parquet as pandas and DuckDB write it. `fixtures/README.md` says what each file holds.

use crate::support::Scratch;

fn imported(bytes: &[u8]) -> Scratch {
    let scratch = Scratch::default();
    scratch.write("e.parquet", bytes);
    scratch.ok("import e.parquet -o graph");
    scratch
}

#[test]
fn uuids_and_decimals_are_ids_and_other_columns_may_be_of_any_type() {
    let scratch = imported(include_bytes!("../../fixtures/files/typed.parquet"));
    assert_eq!(scratch.count("({id: '00112233-4455-6677-8899-aabbccddeeff'})-[:r]->({id: '12345678901234567890'})"), 1);
}

#[test]
fn the_index_of_pandas_is_no_column() {
    let scratch = imported(include_bytes!("../../fixtures/files/pandas.parquet"));
    assert_eq!(scratch.count("({id: 1})-[:edge]->({id: 2})-[:edge]->({id: 3})"), 1);
}

#[test]
fn signs_are_found_in_any_column() {
    let scratch = Scratch::built("a,r,b\nb,r,c\n", "");
    scratch.write("c.parquet", include_bytes!("../../fixtures/files/changes.parquet"));
    scratch.fails("update graph graph.ceg --changes c.parquet --as insert", &["signs"]);
    scratch.ok("update graph graph.ceg --changes c.parquet");
    assert_eq!([scratch.count("()-->()"), scratch.count("({id: 'b'})-->()-->()")], [2, 1]);
}

#[test]
fn damage_is_an_error_and_never_a_panic() {
    let sound = include_bytes!("../../fixtures/files/changes.parquet");
    let scratch = Scratch::built("a,r,b\n", "");
    for at in (4..sound.len()).step_by(23) {
        let mut bytes = sound.to_vec();
        bytes[at] ^= 0x5a;
        scratch.write("c.parquet", bytes);
        let ran = scratch.run("count c.parquet 0-1,r --columns src,label,dst");
        assert!(
            matches!(ran.status.code(), Some(0 | 1)) && !String::from_utf8_lossy(&ran.stderr).contains("panicked"),
            "{at}"
        );
    }
}
