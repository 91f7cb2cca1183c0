//! Columns of tables, and event logs.

use mlcs_common::input::{DateOrder, ReadOptions, Tokens};

use crate::forms::read_with;
use crate::misread::read;
use crate::refusals::refused;

fn log(options: &mut ReadOptions) {
    let columns = &mut options.columns;
    (columns.case, columns.activity) = (Some("case".into()), Some("activity".into()));
    columns.order = Some("time".into());
}

#[test]
fn a_column_is_read_however_its_table_was_saved() {
    let plain = "id,note,seq\na,\"x, y\",ACGT\nb,\"two\nlines\",AGGT\n";
    for file in [
        plain.into(),
        plain.replace(',', ";"),
        plain.replace(',', "\t").replace('\n', "\r\n"),
        format!("\u{feff}Export of May,,\n\n{plain},,\n"),
        format!("sep=|\n{}", plain.replace(',', "|").replace("seq", " Seq ")),
        plain.replace("ACGT", "\"AC\nGT\""),
    ] {
        let read =
            read_with(&file, |options| options.columns.sequence = Some("seq".into())).unwrap();
        assert_eq!([read.text(0), read.text(1), read.name(1)], ["ACGT", "AGGT", "b"], "{file}");
        assert_eq!(read.count(), 2);
    }
}

#[test]
fn a_table_is_refused_with_its_columns_and_a_broken_one_with_its_line() {
    refused("My genes\nid,seq\na,ACGT\nb,ACGT\nc,AGGT\n", ":", "\"id\", \"seq\". Pass --column");
    for (file, cause) in [
        ("id,sequence\na,ACGT\n", "the columns are \"id\", \"sequence\""),
        ("id,seq\na,b,ACGT\n", "line 2: this row has 3 fields"),
        ("id,seq\na\n", "line 2: this row has 1 fields"),
        ("id,seq\na,\"ACGT\nb,ACGT\n", "no closing quote"),
        ("seq,seq\nAC,GT\n", "two columns"),
    ] {
        let error = read_with(file, |options| options.columns.sequence = Some("seq".into()));
        assert!(error.as_ref().is_err_and(|error| error.to_string().contains(cause)), "{error:?}");
    }
}

#[test]
fn events_are_ordered_by_numbers_and_by_dates_in_their_usual_spellings() {
    for [first, second, third] in [
        ["9", "10", "1e2"],
        ["-1,5", "2", "\"2.5\""],
        ["2019-12-31", "2020-01-02 09:00", "2020/01/02 10:00:00"],
        ["2020-01-02T10:00:00+02:00", "2020-01-02T09:00:00.25Z", "2020-01-02T04:30:00-0500"],
        ["31.01.2020", "01.02.2020", "02.01.2021"],
        ["1/31/20 11:00 PM", "2/1/20 12:05 AM", "2/1/20 1:00 am"],
        ["Jan 31, 2020", "Sat, 1st February 2020", "02-Mar-20"],
    ] {
        let file = format!(
            "case;activity;time\n1;c;{third}\n2;a;{third}\n1;a;{first}\n1;\"b \"\"\";{second}\n"
        );
        assert_eq!(read(&file, log).0, ["a,b \",c", "a"], "{file}");
    }
}

#[test]
fn a_date_that_could_be_read_two_ways_is_refused() {
    let file = |other| format!("case,activity,time\n1,a,01/02/2020\n1,b,{other}\n");
    for (other, cause) in [
        ("02/01/2020", "line 2: the date \"01/02/2020\" could have the day or the month first"),
        ("30/02/2020", "line 3: \"30/02/2020\" is neither"),
        ("7", "both numbers and dates"),
        ("", "nothing under \"time\""),
    ] {
        assert!(read_with(file(other), log).unwrap_err().to_string().contains(cause), "{other}");
    }
    for (order, trace) in [(DateOrder::Dmy, "b,a"), (DateOrder::Mdy, "a,b")] {
        let told = |options: &mut ReadOptions| {
            log(options);
            options.columns.date_order = Some(order);
        };
        assert_eq!(read(&file("02/01/2020"), told).0, [trace]);
    }
}

#[test]
fn xes_gives_a_sequence_for_each_trace() {
    let event = |name| {
        format!(
            r#"<event><list key="l"><string key="concept:name" value="no"/></list><string key="concept:name" value="{name}"/></event>"#
        )
    };
    let global = r#"<global scope="event"><string key="concept:name" value="none"/></global>"#;
    let traces = format!(
        r#"<trace>{}{}<string key="concept:name" value="t1"/></trace><trace>{0}</trace>"#,
        event("a &amp; b"),
        event("c")
    );
    let file =
        format!("<?xml version=\"1.0\"?>\n<log xes.version=\"1.0\">\n{global}\n{traces}\n</log>\n");
    assert_eq!(read(&file, |_| ()).0, ["a & b,c", "a & b"]);
    assert_eq!(read_with(&file, |_| ()).unwrap().name(0), "t1");
    refused(file.replace("</log>", ""), ", line", "cut off");
    refused(
        file.replace(r#""concept:name" value="c""#, r#""x" value="c""#),
        ", line 4",
        "no \"concept:name\"",
    );
}

#[test]
fn fields_may_hold_a_line_end_and_an_event_log_gets_a_warning() {
    let fields = |options: &mut ReadOptions| options.tokens = Some(Tokens::Comma);
    assert_eq!(
        read("a,\"b\n\nc\",d\na,d\n", fields),
        (vec!["a,b\n\nc,d".into(), "a,d".into()], String::new())
    );
    for (one, other) in [("Pay.", "pay"), ("pay\u{e9}", "paye\u{301}"), ("\u{ff50}ay", "pay")] {
        let warnings = read(&format!("case,activity,time\n1,{one},1\n2,{other},1\n"), log).1;
        assert!(warnings.contains("taken for different"), "{one}");
    }
    assert!(read("case,activity\n1,open\n1,pay\n", fields).1.contains("--case COL"));
}
