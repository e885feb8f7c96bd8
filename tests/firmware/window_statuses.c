/* What an instance with a window refuses. Returns the number of the first check that fails. */
#define MFRLS_N 2
#define MFRLS_WINDOW 40
#include "mfrls.h"

static mfrls_settings settings;
static mfrls_state state;

static int refuses(const mfrls_options *options) {
    return mfrls_configure(&settings, options) == MFRLS_BAD_WINDOW;
}

int main(void) {
    const float values[] = {1, 2, 3, 4};
    const mfrls_options usual = mfrls_default_options();
    mfrls_options wrong[] = {usual, usual, usual, usual, usual, usual};
    wrong[0].window = 41;
    wrong[1].window = 1;
    wrong[2].factor = 0.9F;
    wrong[3].drift = values;
    wrong[4].robust = 3;
    wrong[5].scheme = MFRLS_DIRECTIONAL;
    for (int k = 0; k < 6; k++) {
        if (!refuses(&wrong[k])) {
            return k + 1;
        }
    }
    if (refuses(&usual) || mfrls_reset(&settings, &state, NULL) != MFRLS_OK) {
        return 7;
    }
    const mfrls_status statuses[] = {
        mfrls_update_tick(&settings, &state, 2, values, values, NULL, 1, NULL),
        mfrls_reopen(&settings, &state, NULL),
        mfrls_retune(&settings, MFRLS_TC, values, &state, 1)};
    for (int k = 0; k < 3; k++) {
        if (statuses[k] != MFRLS_BAD_WINDOW) {
            return k + 8;
        }
    }
    return 0;
}
