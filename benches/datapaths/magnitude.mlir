// The squared length of a vector.
hw.module @magnitude(in %x: i9, in %y: i9, out length: i18) {
  %0 = comb.extract %x from 8 : (i9) -> i1
  %1 = comb.replicate %0 : (i1) -> i9
  %2 = comb.concat %1, %x : i9, i9
  %3 = comb.extract %y from 8 : (i9) -> i1
  %4 = comb.replicate %3 : (i1) -> i9
  %5 = comb.concat %4, %y : i9, i9
  %6 = comb.mul %2, %2 : i18
  %7 = comb.mul %5, %5 : i18
  %8 = comb.add %6, %7 : i18
  hw.output %8 : i18
}
