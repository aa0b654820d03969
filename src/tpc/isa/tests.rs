//! Tests that draw instructions from the tables.
