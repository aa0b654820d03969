// y = x where x > 0, and slope * x elsewhere, on a two-dimensional f32 tensor.
// One member of the index space is 64 elements of one row.
void main(tensor in, tensor out, float slope) {
  const int5 first = get_index_space_offset();
  const int5 end = first + get_index_space_size();
  int5 at = {0};
  for (int row = first[1]; row < end[1]; row++) {
    at[1] = row;
    for (int column = first[0] * 64; column < end[0] * 64; column += 64) {
      at[0] = column;
      float64 x = v_f32_ld_tnsr_b(at, in);
      v_f32_st_tnsr(at, out, x > 0 ? x : x * slope);
    }
  }
}
