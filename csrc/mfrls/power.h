/* Powers of numbers in (0, 1], from the four operations alone. libm would be one more thing to
 * link, and its last bits differ between platforms. */

/* Series this long reach machine precision on the ranges below. */
#define MFRLS_TERMS (MFRLS_FRACTION_BITS / 5 + 3)

/* log((1 + z) / (1 - z)), for |z| <= 0.2 */
MFRLS_API MFRLS_REAL MFRLS_(log_ratio)(MFRLS_REAL z) {
    MFRLS_REAL sum = 0;
    for (int odd = 2 * MFRLS_TERMS - 1; odd > 0; odd -= 2) {
        sum = sum * (z * z) + 1 / (MFRLS_REAL)odd;
    }
    return 2 * z * sum;
}

MFRLS_API MFRLS_REAL MFRLS_(logarithm)(MFRLS_REAL value) {
    const MFRLS_BITS bits = MFRLS_(to_bits)(value);
    /* Rounding the exponent leaves a mantissa from 0.75 to 1.5. */
    const MFRLS_BITS half = (MFRLS_BITS)1 << MFRLS_FRACTION_BITS >> 1;
    const int exponent = (int)((bits + half) >> MFRLS_FRACTION_BITS) - MFRLS_BIAS;
    const MFRLS_REAL mantissa =
        MFRLS_(from_bits)(bits - ((MFRLS_BITS)exponent << MFRLS_FRACTION_BITS));
    return MFRLS_(log_ratio)((mantissa - 1) / (mantissa + 1)) +
           (MFRLS_REAL)exponent * MFRLS_C(0.6931471805599453);
}

/* kept = exp(t) and lost = 1 - exp(t), each to its own last digits. */
typedef struct {
    MFRLS_REAL kept, lost;
} MFRLS_(decay);

/* For an exponent t <= 0. It stops near epsilon squared, where nothing is left and D would risk
 * underflow. */
MFRLS_API MFRLS_(decay) MFRLS_(exponential)(MFRLS_REAL exponent) {
    MFRLS_(decay) decay;
    MFRLS_REAL series = 1;
    int halvings = 0;
    MFRLS_REAL t = MFRLS_(greater)(exponent, MFRLS_C(-1.4 * MFRLS_FRACTION_BITS));
    for (; t < MFRLS_C(-0.25); halvings++) {
        t /= 2;
    }
    for (int k = MFRLS_TERMS; k > 1; k--) {
        series = 1 + series * t / (MFRLS_REAL)k;
    }
    decay.lost = 0 - t * series;
    decay.kept = 1 - decay.lost;
    for (; halvings > 0; halvings--) {
        decay.lost = decay.lost * (2 - decay.lost);
        decay.kept = decay.kept * decay.kept;
    }
    return decay;
}

MFRLS_INLINE MFRLS_REAL MFRLS_(power)(MFRLS_REAL base, MFRLS_REAL exponent) {
    return MFRLS_(exponential)(exponent * MFRLS_(logarithm)(base)).kept;
}

#undef MFRLS_TERMS
