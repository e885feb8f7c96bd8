/* A window's kernel for MFRLS_N parameters and one output, or in packs for any size. */
#define MFRLS_NAME SIZED_NAME
#define MFRLS_FEATURES (MFRLS_WITH_WINDOW | MFRLS_WITH_MARGINS)
#include "open.h"
#if !MFRLS_N
#include "rotate_row.h"
#endif
#include "mfrls/tick.h"
#include "mfrls/power.h"
#include "mfrls/stretch.h"
#include "mfrls/movement.h"
#include "mfrls/window.h"
#include "sliding.h"
#include "mfrls/end.h"
#undef MFRLS_OWN_ROTATE_ROW
