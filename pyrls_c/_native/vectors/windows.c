/* The kernels for windows. */
#include "target.h"

#if HAS_VECTORS
#include "packs.h"

#define SIZED_TEMPLATE "vectors/window_kernel.h"
#define SIZED_LIMIT IF_WIDEST(4)
#define MFRLS_N 0
#include SIZED_TEMPLATE
#include "each_size.h"

mfrls_status VECTOR_(window_kernel)(estimator *self, const any_settings *settings,
                                    host_rows *rows) {
    static kernel *const by_size[] = {size_0_slide_rows, EACH_SIZE(slide_rows)};
    const int n = settings->sizes.n;
    return by_size[is_small(&settings->sizes) && n <= SIZED_LIMIT ? n : 0](self, settings, rows);
}
#endif
END_TARGET
