// The next address of a burst, which wraps, in either direction.
hw.module @next_address(in %address: i32, in %stride: i32, in %base: i32, in %limit: i32, in %down: i1, out y: i32, out wraps: i1) {
  %0 = comb.sub %address, %stride : i32
  %1 = comb.add %address, %stride : i32
  %2 = comb.mux %down, %0, %1 : i32
  %3 = comb.icmp uge %2, %limit : i32
  %4 = comb.mux %3, %base, %2 : i32
  hw.output %4, %3 : i32, i1
}
