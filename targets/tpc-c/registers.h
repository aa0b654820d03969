// The memory-mapped registers beside the sizes, strides and pad values of tensors.

#ifdef __bk_has_all_intrinsics

#define REGISTER(get, set, address)                    \
  int get(void) { return s_i32_ld_l(address, SW_MMIO); } \
  void set(int value) { __bk_write_register(address, value); }

REGISTER(get_csr_value, set_csr_value, __bk_rounding)
REGISTER(get_convert_csr_value, set_convert_csr_value, __bk_convert_rounding)
REGISTER(get_semaphore_value, set_semaphore_value, __bk_semaphore)

#ifdef __bk_prefetch_stride
unsigned get_tensor_hwpref_stride(int t) {
  return __bk_read_descriptor(DESCRIPTOR(t) + __bk_prefetch_stride);
}

void set_tensor_hwpref_stride(int t, unsigned stride) {
  __bk_write_register(DESCRIPTOR(t) + __bk_prefetch_stride, stride);
}
#endif

// Points the look-ups in tables of one size at a tensor, whose descriptor starts with its address.
#ifdef __bk_user_tables
#define USER_TABLE(name, place)                                                                \
  void name(int t) {                                                                           \
    __bk_write_register(__bk_user_tables + 8 * place, __bk_read_descriptor(DESCRIPTOR(t)));    \
    __bk_write_register(__bk_user_tables + 8 * place + 4, __bk_read_descriptor(DESCRIPTOR(t) + 4)); \
  }

USER_TABLE(set_lut_32, 0)
USER_TABLE(set_lut_64, 1)
USER_TABLE(set_lut_128, 2)
USER_TABLE(set_lut_256, 3)
#endif

#endif
