// Two bytes, blended and rounded.
hw.module @blend(in %a: i8, in %b: i8, in %alpha: i8, out y: i8) {
  %0 = hw.constant 0 : i8
  %1 = comb.concat %0, %alpha : i8, i8
  %2 = hw.constant 0 : i8
  %3 = comb.concat %2, %a : i8, i8
  %4 = comb.mul %3, %1 : i16
  %5 = hw.constant 0 : i8
  %6 = comb.concat %5, %b : i8, i8
  %7 = hw.constant 255 : i16
  %8 = comb.sub %7, %1 : i16
  %9 = comb.mul %6, %8 : i16
  %10 = comb.add %4, %9 : i16
  %11 = hw.constant 128 : i16
  %12 = comb.add %10, %11 : i16
  %13 = comb.extract %12 from 8 : (i16) -> i8
  hw.output %13 : i8
}
