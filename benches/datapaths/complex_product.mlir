// The product of two complex numbers.
hw.module @complex_product(in %ar: i7, in %ai: i7, in %br: i7, in %bi: i7, out re: i15, out im: i15) {
  %0 = comb.extract %ar from 6 : (i7) -> i1
  %1 = comb.replicate %0 : (i1) -> i8
  %2 = comb.concat %1, %ar : i8, i7
  %3 = comb.extract %ai from 6 : (i7) -> i1
  %4 = comb.replicate %3 : (i1) -> i8
  %5 = comb.concat %4, %ai : i8, i7
  %6 = comb.extract %br from 6 : (i7) -> i1
  %7 = comb.replicate %6 : (i1) -> i8
  %8 = comb.concat %7, %br : i8, i7
  %9 = comb.extract %bi from 6 : (i7) -> i1
  %10 = comb.replicate %9 : (i1) -> i8
  %11 = comb.concat %10, %bi : i8, i7
  %12 = comb.mul %2, %8 : i15
  %13 = comb.mul %5, %11 : i15
  %14 = comb.sub %12, %13 : i15
  %15 = comb.mul %2, %11 : i15
  %16 = comb.mul %5, %8 : i15
  %17 = comb.add %15, %16 : i15
  hw.output %14, %17 : i15, i15
}
