/* MFRLS_IF_<feature>(yes, no) is `yes` where this instance has the feature. With these, a list of
 * members in types.h can leave out those that the instance does not need. */
#define MFRLS_IF_ALWAYS(yes, no) yes
#define MFRLS_IF_NEVER(yes, no) no

#undef MFRLS_IF_TWO_GROUPS
#if MFRLS_HAS(MFRLS_WITH_TWO_GROUPS)
#define MFRLS_IF_TWO_GROUPS(yes, no) yes
#else
#define MFRLS_IF_TWO_GROUPS(yes, no) no
#endif

#undef MFRLS_IF_TABLE
#if MFRLS_HAS(MFRLS_WITH_TABLE)
#define MFRLS_IF_TABLE(yes, no) yes
#else
#define MFRLS_IF_TABLE(yes, no) no
#endif

#undef MFRLS_IF_REST_GUARD
#if MFRLS_HAS(MFRLS_WITH_REST_GUARD)
#define MFRLS_IF_REST_GUARD(yes, no) yes
#else
#define MFRLS_IF_REST_GUARD(yes, no) no
#endif

#undef MFRLS_IF_DRIFT
#if MFRLS_HAS(MFRLS_WITH_DRIFT)
#define MFRLS_IF_DRIFT(yes, no) yes
#else
#define MFRLS_IF_DRIFT(yes, no) no
#endif

#undef MFRLS_IF_SWEEPS
#if MFRLS_HAS(MFRLS_WITH_SWEEPS)
#define MFRLS_IF_SWEEPS(yes, no) yes
#else
#define MFRLS_IF_SWEEPS(yes, no) no
#endif

#undef MFRLS_IF_CAP
#if MFRLS_HAS(MFRLS_WITH_CAP)
#define MFRLS_IF_CAP(yes, no) yes
#else
#define MFRLS_IF_CAP(yes, no) no
#endif

#undef MFRLS_IF_BOUNDS
#if MFRLS_HAS(MFRLS_WITH_BOUNDS)
#define MFRLS_IF_BOUNDS(yes, no) yes
#else
#define MFRLS_IF_BOUNDS(yes, no) no
#endif

#undef MFRLS_IF_ROBUST
#if MFRLS_HAS(MFRLS_WITH_ROBUST)
#define MFRLS_IF_ROBUST(yes, no) yes
#else
#define MFRLS_IF_ROBUST(yes, no) no
#endif

#undef MFRLS_IF_COMPENSATION
#if MFRLS_HAS(MFRLS_WITH_COMPENSATION)
#define MFRLS_IF_COMPENSATION(yes, no) yes
#else
#define MFRLS_IF_COMPENSATION(yes, no) no
#endif

#undef MFRLS_IF_NOISE_MEMORY
#if MFRLS_HAS(MFRLS_WITH_NOISE_MEMORY)
#define MFRLS_IF_NOISE_MEMORY(yes, no) yes
#else
#define MFRLS_IF_NOISE_MEMORY(yes, no) no
#endif

#undef MFRLS_IF_PREFILTER
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
#define MFRLS_IF_PREFILTER(yes, no) yes
#else
#define MFRLS_IF_PREFILTER(yes, no) no
#endif

#undef MFRLS_IF_JUMPS
#if MFRLS_HAS(MFRLS_WITH_JUMPS)
#define MFRLS_IF_JUMPS(yes, no) yes
#else
#define MFRLS_IF_JUMPS(yes, no) no
#endif

#undef MFRLS_IF_RIVAL_PREFILTER
#if MFRLS_HAS(MFRLS_WITH_RIVAL_PREFILTER)
#define MFRLS_IF_RIVAL_PREFILTER(yes, no) yes
#else
#define MFRLS_IF_RIVAL_PREFILTER(yes, no) no
#endif

#undef MFRLS_IF_WINDOW
#if MFRLS_HAS(MFRLS_WITH_WINDOW)
#define MFRLS_IF_WINDOW(yes, no) yes
#else
#define MFRLS_IF_WINDOW(yes, no) no
#endif

/* A self-tuning estimator's margins need no reviews. */
#undef MFRLS_IF_MARGINS
#if MFRLS_HAS(MFRLS_WITH_MARGINS) && !defined(MFRLS_GROUPS)
#define MFRLS_IF_MARGINS(yes, no) yes
#else
#define MFRLS_IF_MARGINS(yes, no) no
#endif

#undef MFRLS_IF_LAGS
#if MFRLS_HAS(MFRLS_WITH_LAGS)
#define MFRLS_IF_LAGS(yes, no) yes
#else
#define MFRLS_IF_LAGS(yes, no) no
#endif

#undef MFRLS_IF_FILTERS
#if MFRLS_HAS(MFRLS_WITH_FILTERS)
#define MFRLS_IF_FILTERS(yes, no) yes
#else
#define MFRLS_IF_FILTERS(yes, no) no
#endif
