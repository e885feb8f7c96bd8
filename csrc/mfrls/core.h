/* Every part of one instance, in the order in which they build on each other. */
#include "types.h"
#include "tick.h"
#include "power.h"
#include "stretch.h"
#include "history.h"
#if MFRLS_IF_MARGINS(1, 0)
#include "reviews.h"
#endif
#if MFRLS_HAS(MFRLS_WITH_WINDOW)
#include "window.h"
#endif
#if MFRLS_HAS(MFRLS_WITH_ROBUST)
#include "rival.h"
#endif
#if MFRLS_HAS(MFRLS_WITH_JUMPS)
#include "jumps.h"
#endif
#if MFRLS_HAS(MFRLS_WITH_LAGS)
#include "lags.h"
#endif
#if MFRLS_HAS(MFRLS_WITH_FILTERS)
#include "filters.h"
#endif
#include "rates.h"
#include "configure.h"
#include "restart.h"
#include "uncertainty.h"
#if MFRLS_IF_MARGINS(1, 0)
#include "margins.h"
#endif
#include "store.h"
