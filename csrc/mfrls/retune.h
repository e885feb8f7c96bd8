/* Changing the rates while running. */

#if MFRLS_PICK(1, 0)
/* value / 2^shift, rounded to the nearest whole number, and from a tie to the even one. */
MFRLS_INNER uint64_t MFRLS_(shift_rounded)(uint64_t value, int shift) {
    if (shift == 0 || shift > 60) {
        return shift == 0 ? value : 0U;
    }
    return (value + ((uint64_t)1 << (shift - 1)) - 1U + (value >> shift & 1U)) >> shift;
}

/* 1 - period / memory as Python finds it: in float64, and then rounded to float. Integers stand in
 * for float64, and `period` is the bits of one. Returns 0 unless memory > period. */
MFRLS_API MFRLS_T MFRLS_(factor_in_units)(MFRLS_T memory, uint64_t period) {
    const uint64_t one = (uint64_t)1 << 52;
    const uint32_t bits = MFRLS_(to_bits)(memory);
    if (!MFRLS_(is_normal)(memory)) {
        return bits == MFRLS_(infinity_bits)() ? 1 : 0;
    }
    const uint64_t divisor = one | ((uint64_t)bits << 29 & (one - 1U));
    uint64_t rest = one | (period & (one - 1U));
    uint64_t quotient = 0;
    int exponent = ((int)(period >> 52) - 1023) - ((int)(bits >> 23) - 127);
    if (rest < divisor) {
        rest <<= 1;
        exponent--;
    }
    if (exponent >= 0) {
        return 0;
    }
    /* Long division to 53 bits, and one more to round by. A quotient is never a tie. */
    for (int bit = 0; bit < 54; bit++) {
        const uint64_t digit = rest >= divisor ? 1U : 0U;
        quotient = quotient << 1 | digit;
        rest = (rest - (digit ? divisor : 0U)) << 1;
    }
    /* The factor in units of 2^-53, and then its first 24 bits. */
    const uint64_t factor = 2U * one - MFRLS_(shift_rounded)((quotient + 1U) >> 1, -1 - exponent);
    int dropped = 0;
    while (factor >> dropped >> 24 != 0U) {
        dropped++;
    }
    return (MFRLS_T)(uint32_t)MFRLS_(shift_rounded)(factor, dropped) *
           MFRLS_(from_bits)((uint32_t)(127 - 53 + dropped) << 23);
}
#else
/* 1 - period / memory, where `period` is the bits of a double. Returns 0 unless memory > period. */
MFRLS_API MFRLS_T MFRLS_(factor_in_units)(MFRLS_T memory, uint64_t period) {
    const MFRLS_T length = MFRLS_(from_bits)(period);
    return !MFRLS_(is_nan)(memory) && memory > length ? 1 - length / memory : 0;
}
#endif

/* The forgetting factor for a memory in samples, with the bits of Python's. Infinity gives 1.
 * A memory of one sample or less gives 0, which configure() and retune() refuse. */
MFRLS_API MFRLS_T MFRLS_(forgetting_factor)(MFRLS_T memory) {
    return MFRLS_(factor_in_units)(memory, (uint64_t)1023 << 52);
}

/* Gives the settings N new factors, and carries over the `count` states that run with them.
 * They keep all that they have learned. */
MFRLS_API mfrls_status MFRLS_(retune)(MFRLS_SETTINGS *settings, mfrls_scheme scheme,
                                      const MFRLS_T *factors, MFRLS_STATE *states, int count) {
    const MFRLS_(rates) rates = {scheme, factors, NULL};
    MFRLS_SETTINGS next = *settings;
    uint32_t map = 0;
    if (MFRLS_USES(settings, MFRLS_WITH_WINDOW)) {
        return MFRLS_BAD_WINDOW;
    }
    const mfrls_status status = MFRLS_(check_rates)(MFRLS_DIM(settings), &rates, next.order, &map);
    if (status != MFRLS_OK) {
        return status;
    }
    if (map & ~(uint32_t)MFRLS_COMPILED) {
        return MFRLS_NOT_COMPILED;
    }
    next.features = (next.features & ~(uint32_t)MFRLS_MAP_FEATURES) | map;
    MFRLS_(derive_map)(&next, &rates);
    for (int k = 0; k < count; k++) {
        MFRLS_(switch_settings)(settings, &next, &states[k]);
    }
    *settings = next;
    return MFRLS_OK;
}
