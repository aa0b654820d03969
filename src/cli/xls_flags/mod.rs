//! XLS's command line.
