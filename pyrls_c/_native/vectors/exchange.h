/* A window's new row and its oldest, in one pass over U, with the bits of two. */

/* pass_pivot() for both rows, where each would only nudge U. Else it returns 0, with no change. */
MFRLS_INLINE int MFRLS_(nudge_twice)(const MFRLS_SETTINGS *settings, real *fit, int i, real *v,
                                     MFRLS_(passage) * in, real *z, MFRLS_(passage) * out) {
    const MFRLS_(parts) at = MFRLS_(parts_of)(settings);
    const real pivot_in = v[i], pivot_out = z[i];
    const real grown = fit[i] + in->left * pivot_in * pivot_in;
    const real fallen = grown + out->left * pivot_out * pivot_out;
    const real least = fit[at.rounding + i], peak = MFRLS_(greater)(grown, fit[at.peak + i]);
    const real gain_in = in->weight * pivot_in / fit[i], gain_out = out->weight * pivot_out / grown;
    const real t_in = in->t + gain_in * pivot_in, t_out = out->t + gain_out * pivot_out;
    if (MFRLS_RARELY(!(fit[i] > least && fallen > least && fallen >= MFRLS_DEEPEST_FALL * peak &&
                       t_in <= MFRLS_STEEP * in->t && out->t > 0))) {
        return 0;
    }
    const real share_in = 1 / t_in, share_out = 1 / t_out;
    const real sine_in = gain_in * share_in, sine_out = gain_out * share_out;
    in->t = t_in;
    in->left = in->weight * share_in;
    out->t = t_out;
    out->left = out->weight * share_out;
    fit[i] = fallen;
    fit[at.peak + i] = peak;
    const ptrdiff_t row = at.u + row_start(at.columns, i);
    const ptrdiff_t packed = first_packed(at.columns, i);
    EACH_LOOSE_ENTRY(i + 1, packed) {
        const real entry = fit[row + j] + sine_in * (v[j] -= pivot_in * fit[row + j]);
        fit[row + j] = entry + sine_out * (z[j] -= pivot_out * entry);
    }
    for (ptrdiff_t j = packed; j < at.columns; j += PACK) {
        pack entries = *pack_at(&fit[row + j]);
        entries = entries + sine_in * (*pack_at(&v[j]) -= pivot_in * entries);
        *pack_at(&fit[row + j]) = entries + sine_out * (*pack_at(&z[j]) -= pivot_out * entries);
    }
    return 1;
}

/* rotate_fit() for the new row. If the oldest is due and both have weight, it leaves too. */
MFRLS_INLINE int MFRLS_(exchange_rows)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                       const real *row, uint32_t expired, uint32_t *leaving) {
    const int columns = MFRLS_(parts_of)(settings).columns;
    real *const fit = state->fit;
    const real *old = &state->rows[MFRLS_(row_at)(settings, state, state->ring.held)];
    const int is_due = expired > 0U || state->ring.held >= settings->window;
    if (!(is_due && row[columns] > 0 && old[columns] > 0)) {
        return row[columns] <= 0 || MFRLS_(rotate_fit)(settings, fit, row, row[columns]);
    }
    (void)MFRLS_(release_row)(settings, state);
    *leaving = 1;
    real v[MFRLS_ROOM + MFRLS_OUT_ROOM], z[MFRLS_ROOM + MFRLS_OUT_ROOM];
    MFRLS_(passage) in = {row[columns], row[columns], 1};
    MFRLS_(passage) out = {-old[columns], -old[columns], 1};
    MFRLS_(copy)(columns, row, v);
    MFRLS_(copy)(columns, old, z);
    for (int i = 0; i < columns; i++) {
        if (i < MFRLS_DIM(settings) && MFRLS_(nudge_twice)(settings, fit, i, v, &in, z, &out)) {
            continue;
        }
        if (!MFRLS_(pass_pivot)(settings, fit, i, v, &in) ||
            !MFRLS_(pass_pivot)(settings, fit, i, z, &out)) {
            return 0;
        }
    }
    return MFRLS_(add_wear)(settings, fit, &in) && MFRLS_(add_wear)(settings, fit, &out);
}
