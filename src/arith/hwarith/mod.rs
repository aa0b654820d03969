//! HWArith.
