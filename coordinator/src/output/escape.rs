//! Text from the input, in a form that other programs take for text and nothing else.

use mlcs_proto::telemetry::printable;

/// A field with no tab, line end or quote, that no spreadsheet takes for a formula and no reader for a comment.
pub(super) fn tsv_field(text: &str) -> String {
    let field = printable(&text.replace('\\', "\\\\")).replace('"', "\\u{22}");
    let is_special = field.trim_start().starts_with(['=', '+', '-', '@', '#']);
    if is_special { format!("\\{field}") } else { field }
}

/// The first word of a header, by which genome browsers know a sequence. It never starts a comment or a track line.
pub(super) fn bed_name(header: &str) -> String {
    let name = tsv_field(header.split_whitespace().next().unwrap_or("unnamed"));
    let is_keyword = ["track", "browser"].iter().any(|keyword| name.starts_with(keyword));
    // A backslash before `t` would stand for a tab.
    if is_keyword { format!("\\u{{{:x}}}{}", name.as_bytes()[0], &name[1..]) } else { name }
}

pub(super) fn html(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}
