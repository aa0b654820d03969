// Tensor descriptors, which are among the memory-mapped registers.

#define DESCRIPTOR(t) (__bk_descriptors + (t) * __bk_descriptor_bytes)
#define PAD(t) (DESCRIPTOR(t) + 0x8)
#define SIZE(t, dimension) (DESCRIPTOR(t) + 0x10 + (dimension) * __bk_dimension_bytes)
#define STRIDE(t, dimension) (SIZE(t, dimension) + 4)

// These two let the compiler move a read out of a loop, and know that no stride has changed.
#ifndef __bk_has_all_intrinsics
#define __bk_read_descriptor(address) s_u32_ld_l(address, SW_MMIO)
#define __bk_write_register(address, value) s_u32_st_l(address, value, SW_MMIO)
#endif

unsigned get_dim_size(int t, unsigned dimension) { return __bk_read_descriptor(SIZE(t, dimension)); }

unsigned get_dim_stride(int t, unsigned dimension) {
  return __bk_read_descriptor(STRIDE(t, dimension));
}

void set_dim_size(int t, unsigned dimension, unsigned size) {
  s_u32_st_l(SIZE(t, dimension), size, SW_MMIO);
}

void set_dim_stride(int t, unsigned dimension, unsigned stride) {
  s_u32_st_l(STRIDE(t, dimension), stride, SW_MMIO);
}

// The register holds the value once for each element that fits in its 32 bits.
#define PAD_VALUE(name, type, bits, copies)                                          \
  type get_pad_value_##name(int t) {                                                 \
    return reinterpret_cast<type>((bits)__bk_read_descriptor(PAD(t)));               \
  }                                                                                  \
  void set_pad_value_##name(int t, type value) {                                     \
    __bk_write_register(PAD(t), (unsigned)reinterpret_cast<bits>(value) * (copies)); \
  }

PAD_VALUE(float, float, unsigned, 1u)
PAD_VALUE(int, int, unsigned, 1u)
PAD_VALUE(uint, unsigned, unsigned, 1u)
PAD_VALUE(short, short, unsigned short, 0x10001u)
PAD_VALUE(ushort, unsigned short, unsigned short, 0x10001u)
PAD_VALUE(char, char, unsigned char, 0x1010101u)
PAD_VALUE(uchar, unsigned char, unsigned char, 0x1010101u)
#ifdef __gaudi_plus__
PAD_VALUE(bf16, bf16, unsigned short, 0x10001u)
#endif
