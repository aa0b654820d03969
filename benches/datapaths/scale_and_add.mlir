// A constant factor that is a run of ones, and a wide sum after it.
hw.module @scale_and_add(in %x: i20, in %a: i32, in %b: i32, out scaled: i32, out y: i32, out less: i1) {
  %0 = comb.extract %x from 19 : (i20) -> i1
  %1 = comb.replicate %0 : (i1) -> i12
  %2 = comb.concat %1, %x : i12, i20
  %3 = hw.constant -15 : i32
  %4 = comb.mul %2, %3 : i32
  %5 = comb.add %a, %b : i32
  %6 = comb.xor %5, %4 : i32
  %7 = comb.add %a, %b : i32
  %8 = comb.icmp slt %7, %4 : i32
  hw.output %4, %6, %8 : i32, i32, i1
}
