// A sum or a difference that saturates.
hw.module @saturate(in %a: i24, in %b: i24, in %minus: i1, out y: i24) {
  %0 = comb.extract %a from 23 : (i24) -> i1
  %1 = comb.replicate %0 : (i1) -> i1
  %2 = comb.concat %1, %a : i1, i24
  %3 = comb.extract %b from 23 : (i24) -> i1
  %4 = comb.replicate %3 : (i1) -> i1
  %5 = comb.concat %4, %b : i1, i24
  %6 = comb.sub %2, %5 : i25
  %7 = comb.add %2, %5 : i25
  %8 = comb.mux %minus, %6, %7 : i25
  %9 = hw.constant 8388607 : i25
  %10 = comb.icmp sgt %8, %9 : i25
  %11 = hw.constant 8388607 : i24
  %12 = hw.constant -8388608 : i25
  %13 = comb.icmp slt %8, %12 : i25
  %14 = hw.constant -8388608 : i24
  %15 = comb.extract %8 from 0 : (i25) -> i24
  %16 = comb.mux %13, %14, %15 : i24
  %17 = comb.mux %10, %11, %16 : i24
  hw.output %17 : i24
}
