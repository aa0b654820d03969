// The median of five values.
hw.module @median(in %a: i10, in %b: i10, in %c: i10, in %d: i10, in %e: i10, out y: i10) {
  %0 = comb.icmp ugt %a, %b : i10
  %1 = comb.mux %0, %b, %a : i10
  %2 = comb.mux %0, %a, %b : i10
  %3 = comb.icmp ugt %d, %e : i10
  %4 = comb.mux %3, %e, %d : i10
  %5 = comb.mux %3, %d, %e : i10
  %6 = comb.icmp ugt %1, %4 : i10
  %7 = comb.mux %6, %4, %1 : i10
  %8 = comb.mux %6, %1, %4 : i10
  %9 = comb.icmp ugt %2, %5 : i10
  %10 = comb.mux %9, %5, %2 : i10
  %11 = comb.mux %9, %2, %5 : i10
  %12 = comb.icmp ugt %10, %c : i10
  %13 = comb.mux %12, %c, %10 : i10
  %14 = comb.mux %12, %10, %c : i10
  %15 = comb.icmp ugt %14, %8 : i10
  %16 = comb.mux %15, %8, %14 : i10
  %17 = comb.mux %15, %14, %8 : i10
  %18 = comb.icmp ugt %13, %16 : i10
  %19 = comb.mux %18, %16, %13 : i10
  %20 = comb.mux %18, %13, %16 : i10
  hw.output %20 : i10
}
