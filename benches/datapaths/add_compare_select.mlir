// Two steps of a Viterbi decoder: add, compare and select.
hw.module @add_compare_select(in %m0: i12, in %m1: i12, in %b0: i5, in %b1: i5, out metric0: i12, out choice0: i1, out metric1: i12, out choice1: i1) {
  %0 = hw.constant 0 : i7
  %1 = comb.concat %0, %b0 : i7, i5
  %2 = hw.constant 0 : i7
  %3 = comb.concat %2, %b1 : i7, i5
  %4 = comb.add %m0, %1 : i12
  %5 = comb.add %m1, %3 : i12
  %6 = comb.icmp ult %5, %4 : i12
  %7 = comb.mux %6, %5, %4 : i12
  %8 = comb.add %m0, %3 : i12
  %9 = comb.add %m1, %1 : i12
  %10 = comb.icmp ult %9, %8 : i12
  %11 = comb.mux %10, %9, %8 : i12
  hw.output %7, %6, %11, %10 : i12, i1, i12, i1
}
