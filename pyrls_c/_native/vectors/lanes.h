/* Lanes: the same entry of several estimators, in one vector. The core's own forget and learn run
 * on them. */

typedef real lanes __attribute__((vector_size(VECTOR_BYTES)));
typedef __typeof__((lanes){0} < (lanes){0}) lane_mask;
enum { WIDTH = VECTOR_BYTES / sizeof(real) };

MFRLS_INLINE lanes broadcast(real value) {
    return value - (lanes){0};
}

MFRLS_INLINE lanes choose(lane_mask mask, lanes yes, lanes no) {
    return (lanes)((mask & (lane_mask)yes) | (~mask & (lane_mask)no));
}

MFRLS_INLINE int any_lane(lane_mask mask) {
#if VECTOR_BYTES == 32
    /* The intrinsic's own header takes longer to read than some of these files to compile. */
    typedef float eighths __attribute__((vector_size(32)));
    return __builtin_ia32_movmskps256((eighths)mask) != 0;
#else
    typedef uint64_t halves __attribute__((vector_size(16)));
    return (((halves)mask)[0] | ((halves)mask)[1]) != 0;
#endif
}

MFRLS_INLINE void put_lane(int length, const real *from, lanes *to, int lane) {
    for (int i = 0; i < length; i++) {
        to[i][lane] = from[i];
    }
}

MFRLS_INLINE void get_lane(int length, const lanes *from, real *to, int lane) {
    for (int i = 0; i < length; i++) {
        to[i] = from[i][lane];
    }
}

/* Of the arrays that forget() and learn() always change, which lie in lanes as they do in an
 * estimator. */
MFRLS_INLINE int lane_length(int n) {
    return (int)host_layout(n, 1, 0, 0, 0).energy;
}

#undef HOST_TYPES
#undef HOST_NUMBER
#undef HOST_ROOM
#define HOST_TYPES lane
#define HOST_NUMBER lanes
#define HOST_ROOM HOST_LANE_CAPACITY
