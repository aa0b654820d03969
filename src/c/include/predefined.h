#define __BITKILN__ 1
#define __STDC__ 1
#define __STDC_HOSTED__ 1
#define __CHAR_BIT__ 8
#define __SIZEOF_SHORT__ 2
#define __SIZEOF_INT__ 4
#define __SIZEOF_INT128__ 16
#define __SIZEOF_POINTER__ 8
#define __INT_MAX__ 2147483647
#define __ORDER_LITTLE_ENDIAN__ 1234
#define __ORDER_BIG_ENDIAN__ 4321
#define __BYTE_ORDER__ __ORDER_LITTLE_ENDIAN__
#define __int128_t __int128
#define __uint128_t unsigned __int128
#define __extension__
#define __has_attribute(name) 0
#define __has_builtin(name) 0
#define __has_cpp_attribute(name) 0
#define __has_feature(name) 0

/* Portable libraries stop without these. The version is the one that Clang claims. */
#define __GNUC__ 4
#define __GNUC_MINOR__ 2
#define __GNUC_PATCHLEVEL__ 1
#define __unix__ 1

/* HLS code hides what is only for simulation behind this. */
#define __SYNTHESIS__ 1

#ifdef __cplusplus
#define and &&
#define or ||
#define not !
#define xor ^
#define bitand &
#define bitor |
#define compl ~
#define not_eq !=
#define and_eq &=
#define or_eq |=
#define xor_eq ^=
#else
#define __STDC_VERSION__ 202311L
#endif

#ifdef __OPENCL_C_VERSION__
#define kernel __kernel
#define global __global
#define constant __constant
#define local __local
#define private __private
#endif
