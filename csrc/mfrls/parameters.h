/* Checks the template's parameters, and fills in their defaults. end.h undefines them. */
#if !defined(MFRLS_N)
#error "define MFRLS_N, the number of parameters, before including mfrls.h"
#elif MFRLS_N < 1 || MFRLS_N > 512
#error "MFRLS_N must be from 1 to 512"
#endif

#ifndef MFRLS_NAME
#define MFRLS_NAME mfrls
#endif
#ifndef MFRLS_REAL
#define MFRLS_REAL float
#endif
#if MFRLS_PICK(0, DBL_MANT_DIG != 53)
#error "double is not 64 bits wide on this target: use MFRLS_REAL float"
#endif
#if !defined(MFRLS_FEATURES) && defined(MFRLS_GROUPS)
#define MFRLS_FEATURES MFRLS_WITH_DRIFT
#elif !defined(MFRLS_FEATURES) && defined(MFRLS_WINDOW)
#define MFRLS_FEATURES 0U
#elif !defined(MFRLS_FEATURES)
#define MFRLS_FEATURES MFRLS_WITH_SCHEMES
#endif
#ifndef MFRLS_OUTPUTS
#define MFRLS_OUTPUTS 1
#endif
#ifndef MFRLS_INPUTS
#define MFRLS_INPUTS 1
#endif

/* begin.h hands the limit on to later instances, so that one -D reaches them all. */
#if defined(MFRLS_UNROLL_LIMIT) && defined(__GNUC__)
#pragma push_macro("MFRLS_UNROLL_LIMIT")
#define MFRLS_UNROLL_LIMIT_KEPT
#endif

#if !defined(MFRLS_WINDOW) && ((MFRLS_FEATURES)&MFRLS_WITH_WINDOW)
#error "define MFRLS_WINDOW, the most rows that the window holds"
#elif !defined(MFRLS_WINDOW)
#define MFRLS_WINDOW 0
#elif MFRLS_WINDOW < MFRLS_N || defined(MFRLS_FILTERS) || defined(MFRLS_GROUPS)
#error "MFRLS_WINDOW must be at least MFRLS_N, and takes no MFRLS_FILTERS or MFRLS_GROUPS"
#endif

#if defined(MFRLS_FILTERS) && (!defined(MFRLS_LAGS) || MFRLS_OUTPUTS != 1)
#error "MFRLS_FILTERS needs MFRLS_LAGS and one output"
#elif defined(MFRLS_FILTERS)
#define MFRLS_MODEL (MFRLS_WITH_LAGS | MFRLS_WITH_FILTERS)
#elif defined(MFRLS_LAGS)
#define MFRLS_MODEL (MFRLS_WITH_LAGS | (MFRLS_WINDOW ? MFRLS_WITH_WINDOW : 0U))
#define MFRLS_FILTERS 0
#else
#if defined(MFRLS_GROUPS) && ((MFRLS_FEATURES)&MFRLS_WITH_MARGINS)
#define MFRLS_MODEL MFRLS_WITH_NOISE_MEMORY
#else
#define MFRLS_MODEL (MFRLS_WINDOW ? MFRLS_WITH_WINDOW : 0U)
#endif
#define MFRLS_FILTERS 0
#define MFRLS_LAGS 0
#endif
