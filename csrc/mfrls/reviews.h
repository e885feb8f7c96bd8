/* When the reviews of movement.h take place, and what they must be told. */
#include "movement.h"

/* Whole numbers up to this are exact in float, and every period divides it. */
#define MFRLS_MOST_IDLE MFRLS_C(4194304)

/* The ticks that have forgotten or learned. */
MFRLS_INLINE uint64_t MFRLS_(active_ticks)(const MFRLS_SETTINGS *settings,
                                           const MFRLS_STATE *state) {
    const MFRLS_T idle = state->movement[MFRLS_(ledger_of)(settings).idle];
    return state->health.updates -
           (uint32_t)(int32_t)MFRLS_(lesser)(MFRLS_(greater)(idle, 0), MFRLS_MOST_IDLE);
}

/* After each tick that was taken. */
MFRLS_INLINE void MFRLS_(count_tick)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state, MFRLS_T dt,
                                     int idle) {
    const MFRLS_(ledger) at = MFRLS_(ledger_of)(settings);
    MFRLS_T *const movement = state->movement;
    if (MFRLS_RARELY(idle)) {
        movement[at.idle] = movement[at.idle] + 1 < MFRLS_MOST_IDLE ? movement[at.idle] + 1 : 0;
    } else if (!MFRLS_(is_nominal)(dt)) {
        movement[at.overtime] = MFRLS_(tamed)(movement[at.overtime] + (dt - 1));
    }
}

/* Before D is replaced by `reopened`: a parameter that is now far less sure starts its evidence
 * again, since the steps that follow are expected. */
MFRLS_INNER void MFRLS_(expect_steps)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                      const MFRLS_T *reopened) {
    for (int i = 0; i < MFRLS_DIM(settings); i++) {
        if (2 * reopened[i] < state->d[i]) {
            state->movement[MFRLS_(ledger_of)(settings).evidence + (int)settings->order[i]] = 0;
        }
    }
}
