// A hash: two rounds of a shift, an XOR and a constant factor.
hw.module @hash_mix(in %x: i16, out y: i16) {
  %0 = hw.constant 8 : i16
  %1 = comb.shru %x, %0 : i16
  %2 = comb.xor %x, %1 : i16
  %3 = hw.constant 11091 : i16
  %4 = comb.mul %2, %3 : i16
  %5 = hw.constant 7 : i16
  %6 = comb.shru %4, %5 : i16
  %7 = comb.xor %4, %6 : i16
  %8 = hw.constant 23341 : i16
  %9 = comb.mul %7, %8 : i16
  %10 = hw.constant 9 : i16
  %11 = comb.shru %9, %10 : i16
  %12 = comb.xor %9, %11 : i16
  hw.output %12 : i16
}
