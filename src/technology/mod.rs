//! Technologies.
