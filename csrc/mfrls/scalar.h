/* The operations on one number that C has no operator for. */

MFRLS_INLINE MFRLS_T MFRLS_(splat)(MFRLS_REAL value) {
    return value;
}

MFRLS_INLINE MFRLS_T MFRLS_(lesser)(MFRLS_T a, MFRLS_T b) {
    return a < b ? a : b;
}

MFRLS_INLINE MFRLS_T MFRLS_(greater)(MFRLS_T a, MFRLS_T b) {
    return a > b ? a : b;
}

MFRLS_INLINE int MFRLS_(any_below)(MFRLS_T a, MFRLS_T b) {
    return a < b;
}

MFRLS_INLINE MFRLS_T MFRLS_(if_below)(MFRLS_T a, MFRLS_T b, MFRLS_T yes, MFRLS_T no) {
    return a < b ? yes : no;
}

typedef union {
    MFRLS_REAL value;
    MFRLS_BITS bits;
} MFRLS_(word);

MFRLS_INLINE MFRLS_BITS MFRLS_(to_bits)(MFRLS_REAL value) {
    MFRLS_(word) word = {value};
    MFRLS_CONCEAL(word.bits);
    return word.bits;
}

MFRLS_INLINE MFRLS_REAL MFRLS_(from_bits)(MFRLS_BITS bits) {
    MFRLS_(word) word;
    word.bits = bits;
    MFRLS_CONCEAL(word.bits);
    return word.value;
}

/* NaN and infinity are told by their bits, which -ffast-math cannot assume away.
 * Shifting left by one drops the sign. */
MFRLS_INLINE MFRLS_BITS MFRLS_(infinity_bits)(void) {
    return (MFRLS_BITS)(2 * MFRLS_BIAS + 1) << MFRLS_FRACTION_BITS;
}

MFRLS_INLINE int MFRLS_(is_finite)(MFRLS_REAL value) {
    return MFRLS_(to_bits)(value) << 1 < MFRLS_(infinity_bits)() << 1;
}

MFRLS_INLINE int MFRLS_(is_nan)(MFRLS_REAL value) {
    return MFRLS_(to_bits)(value) << 1 > MFRLS_(infinity_bits)() << 1;
}

/* Positive and finite, with all its digits. */
MFRLS_INLINE int MFRLS_(is_normal)(MFRLS_REAL value) {
    const MFRLS_BITS least = (MFRLS_BITS)1 << MFRLS_FRACTION_BITS;
    return MFRLS_(to_bits)(value) - least < MFRLS_(infinity_bits)() - least;
}

MFRLS_INLINE int MFRLS_(is_amount)(MFRLS_REAL value) {
    return MFRLS_(is_finite)(value) && value >= 0;
}

/* One fixed NaN: those that arithmetic makes differ between processors. */
MFRLS_INLINE MFRLS_REAL MFRLS_(not_a_number)(void) {
    return MFRLS_(from_bits)(MFRLS_(infinity_bits)() | ((MFRLS_BITS)1 << MFRLS_FRACTION_BITS >> 1));
}

/* Of any amount, by Newton's method from half the exponent. */
MFRLS_API MFRLS_REAL MFRLS_(square_root)(MFRLS_REAL value) {
    MFRLS_REAL root = MFRLS_(from_bits)((MFRLS_(to_bits)(value) >> 1) + (MFRLS_(to_bits)(1) >> 1));
    if (!MFRLS_(is_normal)(value)) {
        return MFRLS_(is_finite)(value) ? 0 : value;
    }
    for (int step = 0; step < MFRLS_PICK(3, 4); step++) {
        root = (root + value / root) / 2;
    }
    return root;
}
