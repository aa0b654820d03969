#include <stddef.h>
#include <sys/types.h>
#define EXIT_SUCCESS 0
#define EXIT_FAILURE 1
#define RAND_MAX 2147483647

constexpr int abs(int x) { return x < 0 ? -x : x; }
constexpr long labs(long x) { return x < 0 ? -x : x; }
constexpr long long llabs(long long x) { return x < 0 ? -x : x; }
#ifdef __cplusplus
constexpr long abs(long x) { return labs(x); }
constexpr long long abs(long long x) { return llabs(x); }
constexpr float abs(float x) { return __builtin_fabsf(x); }
constexpr double abs(double x) { return __builtin_fabs(x); }
#endif

/* Hardware cannot stop, so reaching one of these is a failed assertion. */
void abort(void) { __builtin_assert(0, "abort is not called"); }
void exit(int status) { __builtin_assert(0, "exit is not called"); }

void *malloc(size_t size);
void *calloc(size_t count, size_t size);
void free(void *memory);
int rand(void);
void srand(unsigned seed);
