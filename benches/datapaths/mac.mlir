// A signed product, added to an accumulator.
hw.module @mac(in %a: i12, in %b: i12, in %acc: i28, out y: i28) {
  %0 = comb.extract %a from 11 : (i12) -> i1
  %1 = comb.replicate %0 : (i1) -> i12
  %2 = comb.concat %1, %a : i12, i12
  %3 = comb.extract %b from 11 : (i12) -> i1
  %4 = comb.replicate %3 : (i1) -> i12
  %5 = comb.concat %4, %b : i12, i12
  %6 = comb.mul %2, %5 : i24
  %7 = comb.extract %6 from 23 : (i24) -> i1
  %8 = comb.replicate %7 : (i1) -> i4
  %9 = comb.concat %8, %6 : i4, i24
  %10 = comb.add %acc, %9 : i28
  hw.output %10 : i28
}
