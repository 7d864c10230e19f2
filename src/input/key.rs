//! Declares the keys of a spec once, for reading, error messages and the JSON Schema.

#[derive(Debug, Clone, Copy)]
pub struct Key {
    pub name: &'static str,
    pub shape: Shape,
    pub about: &'static str,
    /// As TOML.
    pub default: Option<&'static str>,
    /// If it has to be given: the cases in which it need not be.
    pub required_unless: Option<&'static [Exemption]>,
}

/// What a key's value looks like.
#[derive(Debug, Clone, Copy)]
pub enum Shape {
    Text,
    Number,
    Count,
    Flag,
    /// A formula in quotes, or a number.
    Formula,
    /// One of these, in any letter case and with `_` for `-`.
    Word(&'static [&'static str]),
    List(&'static Shape),
    /// A list, or its only item without the brackets.
    OneOrMany(&'static Shape),
    Table(&'static [Key]),
    /// A table with exactly one of these keys.
    OneKeyOf(&'static [Key]),
    /// A table whose keys are the user's own.
    Named(&'static Shape),
    Either(&'static [Shape]),
    Any,
}

/// Something about another key of the same table, which lets a required key be left out.
#[derive(Debug, Clone, Copy)]
pub enum Exemption {
    Given(&'static str),
    Is { key: &'static str, word: &'static str },
    IsNot { key: &'static str, word: &'static str },
}

impl Key {
    pub const fn new(name: &'static str, shape: Shape, about: &'static str) -> Self {
        Self { name, shape, about, default: None, required_unless: None }
    }

    pub const fn number(name: &'static str, about: &'static str) -> Self {
        Self::new(name, Shape::Number, about)
    }

    pub const fn text(name: &'static str, about: &'static str) -> Self {
        Self::new(name, Shape::Text, about)
    }

    pub const fn count(name: &'static str, about: &'static str) -> Self {
        Self::new(name, Shape::Count, about)
    }

    pub const fn formula(name: &'static str, about: &'static str) -> Self {
        Self::new(name, Shape::Formula, about)
    }

    pub const fn or(self, default: &'static str) -> Self {
        Self { default: Some(default), ..self }
    }

    pub const fn required(self) -> Self {
        self.required_unless(&[])
    }

    pub const fn required_unless(self, exemptions: &'static [Exemption]) -> Self {
        Self { required_unless: Some(exemptions), ..self }
    }
}

impl Shape {
    /// An item of a command, or a setting that fills one.
    pub const SCALAR: Self = Self::Either(&[Self::Text, Self::Number, Self::Flag]);
}
