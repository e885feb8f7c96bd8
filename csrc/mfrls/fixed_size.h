/* How the core names its types and sizes. Here all are fixed when compiling. */
#ifndef MFRLS_FIXED_SIZE_H
#define MFRLS_FIXED_SIZE_H

#define MFRLS_T MFRLS_REAL
#define MFRLS_OPTIONS MFRLS_(options)
#define MFRLS_SETTINGS MFRLS_(settings)
#define MFRLS_STATE MFRLS_(state)

/* The sizes in use, and the room that local arrays have for parameters and outputs. */
#define MFRLS_DIM(settings) ((void)(settings), MFRLS_N)
#define MFRLS_OUTS(settings) ((void)(settings), MFRLS_OUTPUTS)
#define MFRLS_SIZE(settings, name) ((void)(settings), MFRLS_##name)
#define MFRLS_IS_LAGGED(settings) MFRLS_HAS(MFRLS_WITH_LAGS)
#define MFRLS_JUMPS 1 /* whatever has the feature has room for it */
#define MFRLS_IS_TIMED(settings) 0
#define MFRLS_ROOM MFRLS_N
#define MFRLS_OUT_ROOM MFRLS_OUTPUTS

#define MFRLS_ARRAY(type, name, length) type name[MFRLS_AT_LEAST_ONE(length)]
#define MFRLS_SCRATCH(name, settings) MFRLS_ARRAY(MFRLS_T, name, MFRLS_PAIRS(MFRLS_N))
#define MFRLS_SIZE_MEMBERS
#define MFRLS_INNER MFRLS_INLINE

#endif
