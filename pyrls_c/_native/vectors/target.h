/* Starts a file of this folder, which setup.py compiles for vectors of 16 and of 32 bytes. The file
 * is empty unless HAS_VECTORS, and ends with END_TARGET. */
#include "host.h"

#include <stdlib.h>
#include <string.h>

#ifndef VECTOR_BYTES
#define VECTOR_BYTES 16
#endif
#define HAS_VECTORS (VECTOR_BYTES <= HOST_VECTOR_LIMIT)
#define VECTOR_(name) VECTOR_NAME(name, VECTOR_BYTES)
/* Few processors lack the widest vectors, so only those get an instance for each small size. */
#if VECTOR_BYTES == HOST_VECTOR_LIMIT
#define IF_WIDEST(limit) limit
#else
#define IF_WIDEST(limit) 0
#endif

#if HAS_VECTORS && VECTOR_BYTES == 32 && defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#define END_TARGET _Pragma("clang attribute pop")
#elif HAS_VECTORS && VECTOR_BYTES == 32
#pragma GCC target("avx2")
#define END_TARGET
#else
#define END_TARGET
#endif

/* Hides a pointer from the compiler, which would vectorise a short gathering loop at great cost. */
#define KEEP_SCALAR(pointer) __asm__("" : "+r"(pointer))

#include "estimator.h"

/* Memory to be freed, with `size` bytes from aligned() on. NULL if there is none. */
MFRLS_INLINE void *allocate(size_t size) {
    return malloc(size + VECTOR_BYTES);
}

MFRLS_INLINE void *aligned(void *memory) {
    return (char *)memory + VECTOR_BYTES - (uintptr_t)memory % VECTOR_BYTES;
}
