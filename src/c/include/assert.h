#ifdef NDEBUG
#define assert(...) ((void)0)
#else
#define assert(...) __builtin_assert(!!(__VA_ARGS__), #__VA_ARGS__)
#endif
