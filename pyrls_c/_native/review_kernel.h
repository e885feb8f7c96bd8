/* The core's review for MFRLS_N parameters and one output. */
#define MFRLS_NAME SIZED_NAME
#define MFRLS_FEATURES HOST_FEATURES
#include "open.h"
#include "mfrls/scalar.h"
#include "mfrls/factor.h"
#include "mfrls/owed.h"
#include "mfrls/movement.h"
#include "mfrls/end.h"
