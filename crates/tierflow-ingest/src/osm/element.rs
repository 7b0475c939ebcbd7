//! What the PBF and XML readers hand over.

use tierflow_city::geo::Point;

/// The elements that one pass over the file visits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pass {
    Nodes,
    WaysAndRelations,
}

/// An element with its id.
pub(super) enum Element<'a> {
    Node(i64, Point),
    Way(i64, &'a [i64]),
    Relation(i64, &'a [Member]),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum MemberKind {
    Node,
    Way,
    Relation,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    From,
    Via,
    To,
    Other,
}

#[derive(Clone, Copy)]
pub(super) struct Member {
    pub kind: MemberKind,
    pub id: i64,
    pub role: Role,
}

impl Member {
    pub fn new(kind: MemberKind, id: i64, role: &str) -> Self {
        let role = match role {
            "from" => Role::From,
            "via" => Role::Via,
            "to" => Role::To,
            _ => Role::Other,
        };
        Self { kind, id, role }
    }
}

/// An error that does not yet know its file.
pub(super) struct Fault {
    pub cause: String,
    pub advice: &'static str,
    /// The byte of an XML file at which it was met.
    pub offset: Option<u64>,
}

impl Fault {
    pub fn new(cause: impl Into<String>, advice: &'static str) -> Self {
        Self { cause: cause.into(), advice, offset: None }
    }

    pub fn history() -> Self {
        Self::new(
            "this is a history or change file, with old versions of streets",
            "give a plain extract; `osmium time-filter` makes one from a history file",
        )
    }
}

impl From<std::io::Error> for Fault {
    fn from(error: std::io::Error) -> Self {
        Self::new(format!("cannot read the extract: {error}"), "give the path of a .osm.pbf or .osm file")
    }
}
