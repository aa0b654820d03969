#include <stddef.h>
typedef struct __file FILE;
#define EOF (-1)
#define stdout ((FILE *)0)
#define stderr ((FILE *)0)

/* Printing makes no hardware. `printf` is built in, so that its format is checked. */
void fprintf(FILE *stream, const char *format, ...) {}
void fputs(const char *text, FILE *stream) {}
void puts(const char *text) {}
void putchar(int character) {}
void fflush(FILE *stream) {}

FILE *fopen(const char *path, const char *mode);
int fclose(FILE *stream);
int fscanf(FILE *stream, const char *format, ...);
int scanf(const char *format, ...);
int sprintf(char *text, const char *format, ...);
size_t fread(void *data, size_t size, size_t count, FILE *stream);
size_t fwrite(const void *data, size_t size, size_t count, FILE *stream);
