//! The worked examples of the papers.

use crate::oracle::{check, expected};

fn solved(sequences: &[&str]) -> Vec<String> {
    let sequences: Vec<String> = sequences.iter().map(|&sequence| sequence.into()).collect();
    check(&sequences, 0);
    expected(&sequences)
}

#[test]
fn best_mlcs() {
    assert_eq!(solved(&["GAAGCGTA", "AGTCTGAC"]), ["AGCGA", "AGCTA"]);
}

#[test]
fn mini_mlcs() {
    assert_eq!(solved(&["AACGTCGT", "CGACGTCC", "GACCGTCT"]), ["ACGTC"]);
}

#[test]
fn quick_mlcs() {
    assert_eq!(solved(&["CTTAGCA", "ACAGTAG"]), ["CAGA", "CTAG"]);
}

#[test]
fn leveled_dag() {
    assert_eq!(solved(&["ACTAGTGC", "TGCTAGCA", "CATGCGAT"]), ["CAGC", "CTGC"]);
    assert_eq!(solved(&["ACTAGCTA", "TCAGGTAT"]), ["CAGTA", "TAGTA"]);
}
