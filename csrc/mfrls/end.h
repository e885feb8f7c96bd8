/* Closes an instance, so that the next one starts clean. */
MFRLS_EXACT_END
#ifdef __clang__
#pragma clang diagnostic pop
#endif

#undef MFRLS_NAME
#undef MFRLS_REAL
#undef MFRLS_FEATURES
#undef MFRLS_N
#undef MFRLS_OUTPUTS
#undef MFRLS_INPUTS
#undef MFRLS_LAGS
#undef MFRLS_FILTERS
#undef MFRLS_GROUPS
#undef MFRLS_WINDOW
#undef MFRLS_UNROLL_LIMIT
#undef MFRLS_MODEL
#undef MFRLS_UNROLL
#undef MFRLS_UNROLLED
#undef MFRLS_SHARED
