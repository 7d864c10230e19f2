//! SVG primitives, text that wraps, and the styles that tell series apart.

use std::fmt::Write;

use crate::wording::phrase::without_backticks;

/// Narrow enough to stay legible on a phone, and in one column of a paper.
pub const CANVAS_WIDTH: f64 = 460.0;
pub const CANVAS_MARGIN: f64 = 6.0;
pub const FONT: f64 = 12.0;
pub const LINE: f64 = 16.0;
pub const INK: &str = "#1a1a1a";
pub const GRID_STROKE: &str = "stroke=\"#e3e3e3\"";
pub const LIMIT: &str = "stroke=\"#1a1a1a\" stroke-dasharray=\"6 3\" stroke-width=\"1.2\"";

/// After Okabe and Ito's palette for colour-blind readers. The three lengths share no factor, so
/// neighbors differ in all three, and no two of the first 35 share both dash and marker.
const COLOURS: [&str; 8] =
    ["#0072b2", "#d55e00", "#009e73", "#b8569a", "#c98a00", "#3d3d3d", "#3a9fd8", "#7a4fbf"];
const DASHES: [&str; 5] = ["none", "7 3", "2 2.5", "8 2.5 2 2.5", "13 4"];
/// Paths around the pen's position.
const MARKERS: [&str; 7] = [
    "m-3.3 0a3.3 3.3 0 1 0 6.6 0a3.3 3.3 0 1 0-6.6 0",
    "m-3-3h6v6h-6z",
    "m0-4 3.8 6.6h-7.6z",
    "m0-4.2 4.2 4.2-4.2 4.2-4.2-4.2z",
    "m0 4 3.8-6.6h-7.6z",
    "m-3.2-3.2 6.4 6.4m0-6.4-6.4 6.4",
    "m-4.2 0h8.4m-4.2-4.2v8.4",
];

pub fn colour(style: usize) -> &'static str {
    COLOURS[style % COLOURS.len()]
}

pub fn stroke(style: usize) -> String {
    format!(
        "stroke=\"{}\" stroke-width=\"1.6\" stroke-dasharray=\"{}\"",
        colour(style),
        DASHES[style % DASHES.len()]
    )
}

/// An upper estimate for the common sans-serif fonts, since the viewer's cannot be measured.
pub fn text_width(text: &str) -> f64 {
    let width = |c: char| match c {
        'i' | 'j' | 'l' | 'I' | '.' | ',' | ':' | ';' | '\'' | ' ' => 0.34,
        'f' | 'r' | 't' | '(' | ')' | '-' | '/' | '[' | ']' => 0.42,
        'm' | 'w' | 'M' | 'W' | '%' | '@' => 1.02,
        'A'..='Z' | '=' | '+' | '<' | '>' | '&' | '#' | '^' | '~' => 0.82,
        _ if c.is_ascii() => 0.64,
        _ if c < '\u{2000}' => 0.9,
        _ => 1.3,
    };
    FONT * text.chars().map(width).sum::<f64>()
}

/// Breaks text into lines, between words where it can.
pub fn wrap(mut text: &str, width: f64) -> Vec<&str> {
    let mut lines = Vec::new();
    loop {
        let mut used = 0.0;
        let overflow = text.char_indices().find(|&(at, c)| {
            used += text_width(&text[at..at + c.len_utf8()]);
            used > width && at > 0
        });
        let Some((end, _)) = overflow else { break };
        let end = text[..end].rfind(' ').filter(|&space| space > end / 3).unwrap_or(end);
        lines.push(&text[..end]);
        text = text[end..].trim_start();
    }
    lines.push(text);
    lines
}

fn escape(text: &str) -> String {
    let legal = without_backticks(text)
        .replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    legal.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// A coordinate to a tenth of a unit, which is several times quicker than formatting a float.
fn push_coordinate(out: &mut String, value: f64) {
    let tenths = (value.max(0.0) * 10.0).round() as u64;
    let _ = if tenths.is_multiple_of(10) {
        write!(out, "{}", tenths / 10)
    } else {
        write!(out, "{}.{}", tenths / 10, tenths % 10)
    };
}

/// Appends a line through `points` to path data.
pub fn trace(data: &mut String, points: impl IntoIterator<Item = (f64, f64)>) {
    for (at, (x, y)) in points.into_iter().enumerate() {
        data.push(if at == 0 { 'M' } else { ' ' });
        push_coordinate(data, x);
        data.push(' ');
        push_coordinate(data, y);
    }
}

/// A figure, drawn from the top down.
pub struct Canvas {
    title: String,
    body: String,
    /// The middle of each tag so far.
    tags: Vec<(f64, f64)>,
    /// Where what has been laid out so far ends.
    pub bottom: f64,
}

impl Canvas {
    pub fn new(title: &str) -> Self {
        let mut canvas =
            Self { title: escape(title), body: String::new(), tags: Vec::new(), bottom: 2.0 };
        canvas.paragraph(
            title,
            CANVAS_MARGIN,
            (CANVAS_WIDTH - 2.0 * CANVAS_MARGIN) / 1.3,
            "font-size=\"13.5\" font-weight=\"bold\"",
        );
        canvas.bottom += 12.0;
        canvas
    }

    /// `attributes` are ours, never a user's.
    pub fn path(&mut self, data: &str, attributes: &str) {
        if !data.is_empty() {
            let _ = write!(self.body, "<path d=\"{data}\" {attributes}/>");
        }
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = (f64, f64)>, attributes: &str) {
        let mut data = String::new();
        trace(&mut data, points);
        self.path(&data, attributes);
    }

    pub fn markers(
        &mut self,
        style: usize,
        points: impl IntoIterator<Item = (f64, f64)>,
        fill: &str,
    ) {
        let mut data = String::new();
        for point in points {
            trace(&mut data, [point]);
            data += MARKERS[style % MARKERS.len()];
        }
        self.path(
            &data,
            &format!("stroke=\"{}\" stroke-width=\"1.3\" fill=\"{fill}\"", colour(style)),
        );
    }

    /// A filled marker in a ring.
    pub fn mark(&mut self, style: usize, centre: (f64, f64)) {
        self.circle(
            centre,
            7.0,
            &format!("fill=\"#fff\" stroke=\"{}\" stroke-width=\"1.6\"", colour(style)),
        );
        self.markers(style, [centre], colour(style));
    }

    pub fn circle(&mut self, (x, y): (f64, f64), radius: f64, attributes: &str) {
        let _ = write!(
            self.body,
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\" {attributes}/>"
        );
    }

    pub fn text(&mut self, text: &str, (x, y): (f64, f64), attributes: &str) {
        let _ = write!(
            self.body,
            "<text x=\"{x:.1}\" y=\"{y:.1}\" fill=\"{INK}\" {attributes}>{}</text>",
            escape(text)
        );
    }

    /// A short text beside a point, at the first corner that is clear of other tags. Without one it is left out.
    pub fn tag(&mut self, text: &str, (x, y): (f64, f64)) {
        const OFFSET: f64 = 11.0;
        let corners = [(1.0, -1.0), (-1.0, 1.0), (1.0, 1.0), (-1.0, -1.0)];
        let mut places =
            corners.into_iter().map(|(right, down)| (x + right * OFFSET, y + down * OFFSET));
        let is_clear = |&(x, y): &(f64, f64)| {
            self.tags.iter().all(|other| (other.0 - x).abs() > LINE || (other.1 - y).abs() > FONT)
        };
        if let Some((x, y)) = places.find(is_clear) {
            self.tags.push((x, y));
            self.text(text, (x, y + FONT / 3.0), "text-anchor=\"middle\" font-size=\"11\"");
        }
    }

    /// Wrapped text under all that is there.
    pub fn paragraph(&mut self, text: &str, x: f64, width: f64, attributes: &str) {
        for line in wrap(&without_backticks(text), width) {
            self.bottom += LINE;
            self.text(line, (x, self.bottom - 3.0), attributes);
        }
    }

    pub fn finish(self) -> String {
        let Self { title, body, .. } = &self;
        let height = (self.bottom + CANVAS_MARGIN).ceil();
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {CANVAS_WIDTH} {height}\" width=\"{CANVAS_WIDTH}\" height=\"{height}\" role=\"img\" \
             font-family=\"Helvetica, Arial, sans-serif\" font-size=\"{FONT}\" fill=\"none\" stroke-linejoin=\"round\">\
             <title>{title}</title><rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>{body}</svg>\n"
        )
    }
}
