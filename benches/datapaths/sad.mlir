// The sum of the absolute differences of four pairs of bytes.
hw.module @sad(in %a: i32, in %b: i32, out y: i10) {
  %0 = comb.extract %a from 0 : (i32) -> i8
  %1 = comb.extract %b from 0 : (i32) -> i8
  %2 = comb.icmp ult %0, %1 : i8
  %3 = comb.sub %1, %0 : i8
  %4 = comb.sub %0, %1 : i8
  %5 = comb.mux %2, %3, %4 : i8
  %6 = hw.constant 0 : i2
  %7 = comb.concat %6, %5 : i2, i8
  %8 = comb.extract %a from 8 : (i32) -> i8
  %9 = comb.extract %b from 8 : (i32) -> i8
  %10 = comb.icmp ult %8, %9 : i8
  %11 = comb.sub %9, %8 : i8
  %12 = comb.sub %8, %9 : i8
  %13 = comb.mux %10, %11, %12 : i8
  %14 = hw.constant 0 : i2
  %15 = comb.concat %14, %13 : i2, i8
  %16 = comb.extract %a from 16 : (i32) -> i8
  %17 = comb.extract %b from 16 : (i32) -> i8
  %18 = comb.icmp ult %16, %17 : i8
  %19 = comb.sub %17, %16 : i8
  %20 = comb.sub %16, %17 : i8
  %21 = comb.mux %18, %19, %20 : i8
  %22 = hw.constant 0 : i2
  %23 = comb.concat %22, %21 : i2, i8
  %24 = comb.extract %a from 24 : (i32) -> i8
  %25 = comb.extract %b from 24 : (i32) -> i8
  %26 = comb.icmp ult %24, %25 : i8
  %27 = comb.sub %25, %24 : i8
  %28 = comb.sub %24, %25 : i8
  %29 = comb.mux %26, %27, %28 : i8
  %30 = hw.constant 0 : i2
  %31 = comb.concat %30, %29 : i2, i8
  %32 = comb.add %7, %15 : i10
  %33 = comb.add %32, %23 : i10
  %34 = comb.add %33, %31 : i10
  hw.output %34 : i10
}
