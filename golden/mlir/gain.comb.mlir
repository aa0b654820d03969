hw.module @gain(in %p.0 "sample": i12, in %p.1 "gain": i10, in %p.2 "offset": i12, out level: i15, out negative: i1) {
  %0 = hw.bitcast %p.0 : (i12) -> i12
  %1 = hw.bitcast %p.1 : (i10) -> i10
  %2 = hw.bitcast %p.2 : (i12) -> i12
  %3 = hw.constant 0 : i15
  %t.1 = comb.extract %0 from 11 : (i12) -> i1
  %t.2 = comb.replicate %t.1 : (i1) -> i10
  %5 = comb.concat %t.2, %0 : i10, i12
  %6 = hw.constant 0 : i12
  %7 = comb.concat %6, %1 : i12, i10
  %8 = comb.mul %5, %7 {sv.namehint = "scaled"} : i22
  %9 = comb.extract %8 from 8 {sv.namehint = "whole"} : (i22) -> i14
  %t.3 = comb.extract %9 from 13 : (i14) -> i1
  %t.4 = comb.replicate %t.3 : (i1) -> i1
  %10 = comb.concat %t.4, %9 : i1, i14
  %t.5 = comb.extract %2 from 11 : (i12) -> i1
  %t.6 = comb.replicate %t.5 : (i1) -> i3
  %11 = comb.concat %t.6, %2 : i3, i12
  %12 = comb.add %10, %11 {sv.namehint = "level"} : i15
  %14 = comb.icmp slt %12, %3 {sv.namehint = "negative"} : i15
  hw.output %12, %14 : i15, i1
}
