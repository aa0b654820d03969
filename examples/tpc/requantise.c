// Scales i8 values in f32 and rounds them back. Nothing sees the order of the wide elements, so
// the listing has no PACK, UNPACK or MOV_DG.
void main(tensor in, tensor out, float scale, float offset) {
  const int5 first = get_index_space_offset();
  const int5 end = first + get_index_space_size();
  int5 at = {0};
  for (int column = first[0] * 256; column < end[0] * 256; column += 256) {
    at[0] = column;
    float256 real = v_i8_ld_tnsr_b(at, in);
    v_i8_st_tnsr(at, out, as_char256(real * scale + offset));
  }
}
