//! Texts that were read, and places in them, which a diagnostic shows as an underlined line.

use std::ops::Range;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use super::Error;

/// A decoded text with LF line ends, and the name that messages call it by.
#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into() })
    }

    /// A call from Python. It has no name, and no lines that its user would know.
    pub fn arguments(text: impl Into<String>) -> Arc<Self> {
        Self::new("", text)
    }

    pub fn place(self: &Arc<Self>, span: Range<usize>) -> Place {
        Place { source: Arc::clone(self), span }
    }

    /// The place of a whole line, counted from 1.
    pub fn line(self: &Arc<Self>, number: usize) -> Place {
        let start: usize = self.text.split_inclusive('\n').take(number - 1).map(str::len).sum();
        let length = self.text[start..].find('\n').unwrap_or(self.text.len() - start);
        self.place(start..start + length)
    }
}

/// A stretch of a [`Source`].
#[derive(Debug, Clone)]
pub(crate) struct Place {
    source: Arc<Source>,
    span: Range<usize>,
}

impl Place {
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(self)
    }

    /// Narrows the place of a quoted string to a span of its `content`, if it is written literally.
    pub fn within(&self, content: &str, span: Range<usize>) -> Self {
        match self.source.text.get(self.span.clone()).and_then(|raw| raw.find(content)) {
            Some(offset) => {
                let start = self.span.start + offset;
                self.source.place(start + span.start..start + span.end)
            }
            None => self.clone(),
        }
    }

    /// The file name, line number and underlined line. Very long lines are cut around the span.
    pub(super) fn excerpt(&self) -> String {
        const CONTEXT_BYTES: usize = 400;
        let text = &self.source.text;
        let start = text.floor_char_boundary(self.span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |i| i + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |i| start + i);
        let from = text.floor_char_boundary(line_start.max(start.saturating_sub(CONTEXT_BYTES)));
        let to = text.floor_char_boundary(line_end.min(start + CONTEXT_BYTES));
        let end = text.floor_char_boundary(self.span.end).clamp(start, to);
        if self.source.name.is_empty() {
            let [before, marked] = [from..start, start..end].map(|part| text[part].chars().count());
            let marks = " ".repeat(before) + &"^".repeat(marked.max(1));
            return format!("{}\n{marks}", &text[from..to]);
        }
        let snippet = Snippet::source(&text[from..to])
            .line_start(text[..start].matches('\n').count() + 1)
            .path(self.source.name.as_str())
            .annotation(AnnotationKind::Primary.span(start - from..end - from));
        let rendered = Renderer::plain().render(&[Level::ERROR.primary_title("").element(snippet)]);
        rendered.split_once('\n').map_or(rendered.clone(), |(_, body)| body.to_owned())
    }
}
